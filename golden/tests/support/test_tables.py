"""Tables as instruments and loggers save them."""

import numpy as np
import pytest

from spinal_golden import SpinalError, load_config, parse_channel
from spinal_golden.support.textfile import read_matrix
from spinal_golden.symbols.formats import SymbolFile


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return path

    return save


@pytest.mark.parametrize(
    "text",
    [
        "t,snr\nms,dB\n1,4.5\n2,-3\n",
        "t;SNR;rssi\r\n[µs];[dB];[dBm]\r\n1;4,5;-60\r\n2;-3;-61\r\n",
        "snr_db\n(dB)\n\n4.5\n-3\n",
        "snr\ndB\n4.5\n-3\n",
        "packet,snr_db\n,dB\n1,4.5\n2,-3\n",
        "snr_db,speed\n,m/s\n4.5,1\n-3,2\n",
        'Logger 7\n"TIME","SNR"\n"TS","dB"\n"","Avg"\n"01-05 10:00",4.5\n"01-05 10:01",-3\n',
        "rate  snr\n1/s   dB\n----  ---\n9     4.5\n8     -3\n",
    ],
)
def test_a_row_of_units_changes_no_trace(saved, text):
    channel = parse_channel(f"trace:{saved(text)}", hold=1)
    snrs = channel.snr(1, np.zeros(2, int), np.arange(2))
    assert sorted(10 * np.log10(snrs)) == pytest.approx([-3, 4.5])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t,snr\n0,dB\n1,4.5\n", "line 2"),
        ("t,snr\n10:00,-\n10:01,4.5\n", "line 2"),
        ("snr\nerror\n4.5\n", "line 2"),
        ('snr\n""\n4.5\n', "line 2, column 1: a number is missing"),
        ('snr\n4.5\n""\n3\n', "line 3, column 1: a number is missing"),
        ("snr\n4.5\ndB\n3\n", "line 3"),
        ("t,snr\ns,linear\n0,4.5\n", "a trace is in dB"),
        ("t,snr_lin\n0,4.5\n", "a trace is in dB"),
    ],
)
def test_faulty_data_and_other_units_are_not_passed_over(saved, text, cause):
    with pytest.raises(SpinalError, match=cause):
        parse_channel(f"trace:{saved(text)}")


def test_units_under_symbols_and_matrices(saved, tmp_path):
    with SymbolFile.named(saved("Q,I,t\nmV,mV,s\n2,1,0\n4,3,1\n")).open(tmp_path) as samples:
        assert samples.read(0, 9).tolist() == [1, 2, 3, 4]
    assert read_matrix(saved("zero,one\np,p\n0.5,0.5\n0,1\n")) == ((0.5, 0.5), (0, 1))


@pytest.mark.parametrize("version", ['"1"', "1.0"])
def test_a_format_version_may_be_quoted_or_widened(saved, version):
    assert load_config(saved(f'format = {version}\nbeam = "8"\n')).beam == 8
