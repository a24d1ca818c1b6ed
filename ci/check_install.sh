#!/bin/sh
# Install the committed tree as users do, in clean environments outside the checkout, and run it:
# a wheel with no extras, the same wheel with them, and then pip's own build from git.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
python=$root/.venv/bin/python
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 130' INT TERM
cd "$work"
unset PYTHONPATH

enter() {
    echo "== $1"
    mkdir "$work/$1" && cd "$work/$1"
    "$python" -m venv env
    export SPINAL_CACHE="$PWD/cache"
}
install() { env/bin/pip install --quiet --disable-pip-version-check "$1"; }
spinal() { echo "\$ spinal $*" && env/bin/spinal "$@"; }

without_extras() {
    spinal --version
    spinal export --config small --out cores
    spinal send "$root/LICENSE" --to copy --channel awgn:10
    cmp "$root/LICENSE" copy
}
with_extras() {
    spinal regress --rtl cores --sim "$1" --blocks 8
    spinal sweep --channel awgn:0,10 --blocks 100 --out curves
    spinal encode "$root/LICENSE" --to sent.sigmf-meta --passes 2
    spinal decode sent.sigmf-meta --to decoded
    cmp "$root/LICENSE" decoded
}

git clone --quiet "$root" source
"$python" -m build --outdir dist source >build.log 2>&1 || { cat build.log && exit 1; }
wheel=$(echo "$work"/dist/*.whl)

enter wheel
install "$wheel"
without_extras
if spinal regress 2>refusal; then exit 1; fi
grep -F '[verif]' refusal
install "$wheel[verif,sweep,sigmf]"
with_extras verilator

enter git
install "spinal-codes[all] @ git+file://localhost$work/source"
without_extras
with_extras icarus
echo "== both installs work"
