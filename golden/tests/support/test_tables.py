"""Tables as instruments and loggers save them."""

import numpy as np
import pytest

from spinal_golden import SpinalError, load_config, parse_channel
from spinal_golden.support.textfile import read_matrix, tables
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


def trace(path):
    return (10 * np.log10(parse_channel(f"trace:{path}").snrs)).round(9).tolist()


SAVED_TRACES = {
    "a month's name": "time,snr_db\n1 Mar 2024,10.5\n2 Mar 2024,12\n",
    "a date with a comma": 'time,snr_db\n"Mar 1, 2024 9:00 AM",10.5\n"Mar 2, 2024 9:00 AM",12\n',
    "ctime": "snr_db,time\n10.5,Fri Mar  1 10 00 2024\n12,Sat Mar  2 10 00 2024\n",
    "a site and decimal commas": "time;site;snr_db\n2024-03-01 10:00:00;roof;10,5\n;roof 2;12\n",
    "aligned": "time         SNR (dB)\n1 Mar 2024   10.5\n2 Mar 2024   12\n",
    "R's write.table": '"site" "snr"\n"1" "a b" 10.5\n"2" "c" 12\n',
    "R's row names and one column": '"snr"\n"1",10.5\n"2",12\n',
    "pandas' index": ",snr_db\n0,10.5\n1,12\n",
    "two logs joined": "day,snr\n,dB\nMon,10.5\nday,snr\n,dB\nTue,12\n",
    "a line break in a note": 'note,snr\n"rain\n3,4\nthen sun",10.5\nx,12\n',
    "a hash in a note": "site,snr\nbay # 3,10.5\nroof,12 # checked\n",
    "padded with NULs": "site,snr\nroof\0\0,10.5\nattic\0,12\n",
    "a note beside the table": "t,snr\n0,10.5,,look here\n1,12\n",
    "a column without a name": "t,snr,\n0,10.5,7\n1,12,8\n",
    "details above": "Quantity,SNR\nInterval,5\n\nt,snr\n0,10.5\n1,12\n",
    "units in the cells": "snr\n10.5 dB\n12dB\n",
    "a setting called max": "power,snr\nmin,10.5\nmax,12\n",
    "a note called max": "t,snr,note\n0,10.5,low\n1,12,max\n",
    "peers": "snr_left,snr_right\n10.5,12\n",
    "numbered": "snr,snr.1\n10.5,12\n",
}


@pytest.mark.parametrize("name", SAVED_TRACES)
def test_traces_as_tools_save_them(saved, caplog, name):
    assert trace(saved(SAVED_TRACES[name])) == [10.5, 12]
    assert not caplog.messages


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("time,snr_db,snr_std\n0,10,0.5\n1,12,0.4\n", "'snr_db', and leaving out 'snr_std'"),
        ("SnrMin,SnrMean,SnrMax,SNR_StdDev\n1,10,20,\n2,12,21,3\n", "reading 'SnrMean'"),
        ("snr_0,snr_1,snr_avg,snr_p95\n10,12,11,11.9\n", "leaving out 'snr_avg', 'snr_p95'"),
        ("snr_lin,snr_db,snr_valid\n10,10,yes\n15.8,12,yes\n", "reading 'snr_db'"),
        (",snr,snr\n,mean,std\ntime,,\n0,10,1.4\n1,12,1.4\n", "reading 'snr (mean)'"),
        ("time,snr_db\n0,10\n1,12\nTotal,22\n", "line 4: 'Total,22' is left out"),
        ("snr_db,time\n10,0\n12,1\n22,Total\n", "line 4"),
        ("snr_db\n10\n12\nTotal,22\n", "line 4"),
        ("snr_db\n10\n12\nMean: 11\n", "line 4"),
        ("site,snr\nroof,10\nroof Total,10\nattic,12\nGrand Total,22\n", "line 3"),
        ("site,snr\nroof,10\nattic,12\nAverage,11\nMax,12\n", "line 4"),
        ("day;snr\n1.3.2024;10\n2.3.2024;12\nMittelwert;11\n", "line 4"),
        ("site,snr\nroof,10\nattic,12\n,22\n", "line 4"),
        ("site,snr\nroof,10\nattic,12\n\nEnd of log\n", "line 5"),
        ("t,snr\n0,10\nMean,10\n1,12\n", "line 3: 'Mean,10' is left out"),
        (",0\n0,10\n1,12\n", "line 1: ',0' is taken for the columns' names"),
        ("0\n10.0\n12.0\n", "names"),
        ("0,1\n10.0,12.0\n", "names"),
    ],
)
def test_what_is_not_an_snr_is_left_out_with_a_warning(saved, caplog, text, warning):
    channel = parse_channel(f"trace:{saved(text)}")
    assert 10 * np.log10(channel.snrs) == pytest.approx([10, 12])
    assert channel.capacity(load_config()) == pytest.approx(1.884, abs=5e-4)
    assert warning in caplog.messages[0]


def test_a_sum_without_a_label_is_left_out(saved, caplog):
    assert trace(saved("snr\n10\n12\n7\n29\n")) == [10, 12, 7]
    assert "line 5 is left out" in caplog.text
    assert trace(saved("site,snr\nroof,10\nattic,12\nYhteensä,22\n")) == [10, 12, 22]
    assert "line 4 is the sum of those above it" in caplog.text


def test_a_footer_is_found_in_a_file_of_several_chunks(saved, caplog, monkeypatch):
    monkeypatch.setattr(tables, "_CHUNK", 64)
    for rows in range(20, 31):
        text = "".join(f'{row},"a\nb",{row % 7}\n' for row in range(rows))
        found = trace(saved(f"t,note,snr\n{text}Mean,,3\nMax,,6\n"))
        assert found == [row % 7 for row in range(rows)]
        assert f"line {2 * rows + 3}: 'Max" in caplog.messages[-1]


def test_thirty_subcarriers_are_read_row_by_row(saved, caplog):
    snrs = np.random.default_rng(1).integers(-200, 200, (3, 30)) / 10
    header = ",".join(["time_s", *(f"snr_db_{number}" for number in range(30))])
    rows = [",".join(map(str, [time, *row])) for time, row in enumerate(snrs.tolist())]
    assert trace(saved("\n".join([header, *rows]))) == snrs.ravel().tolist()
    assert not caplog.messages


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,site,snr_db\n0,roof,10\n1,roof,\n", "line 3, column 3: .* missing under 'snr_db'"),
        ("time,snr_db\n1 Mar 2024,\n2 Mar 2024,12\n", "line 2, column 2: a number is missing"),
        ("time,snr_db\n1 Mar 2024,10\n2 Mar 2024,\n", "line 3, column 2: a number is missing"),
        ("site,snr_db\nroof,\nattic,12\n", "line 2, column 2: a number is missing"),
        ("t snr rssi\n0 10 -60\n1    -61\n2 12 -62\n", "line 3: expected 3 cells"),
        ("t,snr\n0,10\n1,12,5\n2,9\n", "line 3: expected 2 cells"),
        ("t,snr\na,high\nb,low\n", "line 2, column 2: 'high' is not a number"),
        ("snr_db,snr_streuung\n10,0.5\n", "line 1: the columns 'snr_db', 'snr_streuung'"),
        ("snr_min,snr_max\n10,12\n", "'snr_min', 'snr_max' may not all"),
        ("snr_mean,snr_median\n10,12\n", "'snr_mean', 'snr_median' may not all"),
        ("t,snr_std\n0,0.5\n", "'snr_std' is not an SNR"),
        ("0,10.5\n1,12.5\n2,9.5\n", "line 1: the first column counts up"),
        ("snr\n1,10\n2,12\n3,9\n", "line 2: '1,10' may be two numbers"),
        ("2024-03-01,10.5\n2024-03-02,12\n", "line 1, column 1: .* add a header"),
    ],
)
def test_a_doubtful_trace_is_refused_for_its_true_cause(saved, text, cause):
    with pytest.raises(SpinalError, match=cause):
        trace(saved(text))


SAVED_MATRICES = {
    "pandas": ",0,1\n0,0.9,0.1\n1,0.25,0.75\n",
    "pandas, no header": "0,0.9,0.1\n1,0.25,0.75\n",
    "crosstab with margins": "x,0,1\n0,0.9,0.1\n1,0.25,0.75\nAll,0.6,0.4\n",
    "R's write.csv2": '"";"V1";"V2"\n"1";0,9;0,1\n"2";0,25;0,75\n',
    "R's write.table": '"0" "1"\n"0" 0.9 0.1\n"1" 0.25 0.75\n',
    "numbered from 1": "1,2\n0.9,0.1\n0.25,0.75\n",
    "NumPy's print": "[[0.9  0.1 ]\n [0.25 0.75]]",
    "Octave's save": "# name: p\n# type: matrix\n# rows: 2\n# columns: 2\n 0.9 0.1\n 0.25 0.75\n",
    "Excel": "sent,zero,one,Total\nzero,90%,10%,100%\none,25%,75%,100%\nTotal,115%,85%,200%\n",
    "counts": "a,b,trials,dB\n0.9,0.1,1 200,n/a\n0.25,0.75,80,12\n",
    "sums without labels": "0.9,0.1,1\n0.25,0.75,1\n1.15,0.85,2\n",
    "spare columns": "in,a,b,n,day,note\nx,0.9,0.1,500,1 Mar 2024,\ny,0.25,0.75,80,2 Mar 2024,ok\n",
}


@pytest.mark.parametrize("name", SAVED_MATRICES)
def test_matrices_as_tools_save_them(saved, name):
    assert read_matrix(saved(SAVED_MATRICES[name])) == ((0.9, 0.1), (0.25, 0.75))


def test_a_first_row_of_zero_and_one_may_be_probabilities(saved, caplog):
    assert read_matrix(saved("0,1\n0.25,0.75\n")) == ((0, 1), (0.25, 0.75))
    assert read_matrix(saved("a,0,1\nb,1,0\n")) == ((0, 1), (1, 0))
    assert len(read_matrix(saved("0.0,1.0\n0.9,0.1\n0.1,0.9\n"))) == 3
    assert not caplog.messages
    assert len(read_matrix(saved("0,1\n0.9,0.1\n0.1,0.9\n1,0\n"))) == 4
    assert "line 1" in caplog.text


def test_outputs_that_are_named_out_of_order_get_a_warning(saved, caplog):
    assert read_matrix(saved(",1,0\na,0.1,0.9\nb,1,0\n")) == ((0.1, 0.9), (1, 0))
    assert "in the file's order" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,1\n0.9,0.1\n0.1,0.9\n", "line 1: '0,1' may be the columns' names"),
        ("0.9,0.25\n0.1,0.75\n", "line 1: .* transpose"),
        ("0.9,0.1,0.05\n0.1,0.9,0\n", "line 1: the row sums to 1.05"),
        ("0.9,\n0.1,\n", "line 1: .* column 2 is empty"),
        ("oops,0.1\n0.1,0.9\n0.5,0.5\n", "line 1, column 1: 'oops'"),
        ("1,0\n0,1\n1,0\noops,1\n", "line 4, column 1: 'oops'"),
        ("1,0\n0,1\n,1\n", "line 3, column 1: a number is missing"),
        ("0.5,0.5\n0.5,0.5\n0.5,0.5,0.2\n", "line 3: expected 2 numbers"),
    ],
)
def test_a_doubtful_matrix_is_refused_for_its_true_cause(saved, text, cause):
    with pytest.raises(SpinalError, match=cause):
        read_matrix(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        ",0,1\n0,1.5,2.5\n1,3.5,4.5\n",
        "0,1\n1.5,2.5\n3.5,4.5\n",
        "time,i,q\n1 Mar 2024,1.5,2.5\n2 Mar 2024,3.5,4.5\nMean,2.5,3.5\n",
    ],
)
def test_names_and_totals_are_not_read_as_symbols(saved, tmp_path, text):
    with SymbolFile.named(saved(text)).open(tmp_path) as samples:
        assert samples.read(0, 9).tolist() == [1.5, 2.5, 3.5, 4.5]
        assert samples.paired and len(samples.warnings) == 1
