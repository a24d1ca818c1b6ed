# shellcheck shell=sh
# Sourced by the scripts that install. It drops the variables that would send pip, Python or a
# compiler astray, and keeps those of pip that say where packages come from.
for name in $(env | sed -n -E 's/^((PIP_|PYTHON|SETUPTOOLS_)[A-Za-z0-9_]+)=.*/\1/p'); do
    case $name in
    PIP_*INDEX* | PIP_FIND_LINKS | PIP_TRUSTED_HOST | PIP_PROXY | PIP_*CERT | PIP_KEYRING_PROVIDER) ;;
    PIP_*TIMEOUT | PIP_*RETRIES | PIP_*CACHE_DIR | PIP_CONFIG_FILE | PYTHONDONTWRITEBYTECODE) ;;
    *) unset "$name" ;;
    esac
done
unset CDPATH CONDA_SUBDIR MAMBA_PLATFORM MAKEFLAGS MFLAGS CC CXX CFLAGS CXXFLAGS CPPFLAGS LDFLAGS
# A pip.conf may ask for installs into the home folder, which a virtual environment refuses.
export PIP_USER=no
