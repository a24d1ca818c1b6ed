"""Seeded faults: each gets a time, a block file that shows it again, a level and a suspect."""

import json
import re
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from spinal_cli.main import main
from spinal_golden import Config, decode
from spinal_verif.diagnosis import BlockFile, load_block
from spinal_verif.diagnosis.diagnose import diagnose
from spinal_verif.diagnosis.probes import Log, read_log
from spinal_verif.regress import simulate
from spinal_verif.regress.options import Options
from spinal_verif.regress.plan import plan_jobs
from spinal_verif.replay.harness import Core
from spinal_verif.stimulus import Kit, burst, clean, message, noise, request
from spinal_verif.stimulus.constraints import Constraints

# So small a stack runs empty before it has spent the usual effort.
STACK = [f"--set={key}" for key in ("search=stack", "stack=4", "effort=33", "k=4", "lanes=8")]
SEARCH = {"scheduler", "store", "survivors", "nodes", "lanes", "selection", "fano", "stacks"}


def fault(search, suspect, module, right, wrong, test="random", quick=False):
    marks = () if quick else pytest.mark.signoff
    name = f"{search}-{module}-{wrong.split()[0]}"
    return pytest.param(search, suspect, module, right, wrong, test, marks=marks, id=name)


FAULTS = [
    fault("beam", "intake", "admission", "axis_tdata[24:16]", "axis_tdata[25:17]"),
    fault("beam", "intake", "starter", "? OUTCOME_EXHAUSTED", "? OUTCOME_RETRY", "exhausted"),
    fault("beam", "scheduler", "scheduler", "job_spent + {", "job_spent | {"),
    fault("beam", "scheduler", "turns", "(step_fold + step_last_batch)", "(step_fold + 1'b1)"),
    fault("beam", "store", "eraser1", "place > stored_place", "place >= stored_place"),
    fault("beam", "store", "place_of", "in_later + others", "in_later | others"),
    fault("beam", "survivors", "survivors", "slot0_cost - slot0_least", "slot0_cost ^ slot0_least"),
    fault("beam", "survivors", "path_hash", "16'd65535", "16'd65534"),
    fault("beam", "survivors", "survivors", "{level_attempt_context, ", "{2'd0, "),
    fault("beam", "lanes", "branch_cost", "? LARGEST :", "? 5'd30 :", "outliers"),
    fault("beam", "lanes", "family", "^ shared_offsets2", "| shared_offsets2"),
    fault("beam", "lanes", "lane_level_sum", "{1'b0, terms0} +", "{1'b0, terms0} |", quick=True),
    fault("beam", "selection", "keep_best_merge1_0", "layer0_2 < layer0_1", "layer0_2 > layer0_1"),
    fault("beam", "selection", "keep_best_merge0_0", "[11:1] < left", "[11:1] <= left", "ties"),
    fault("beam", "doubt", "reckoning", "<= MOST_DOUBT)", "<= 6'd1)", "doubt"),
    fault("beam", "verdict", "verdict", "found ? cost : 10'd0", "10'd0", "survivors"),
    fault("beam", "traceback", "speller", "aligned[7:0];", "aligned[8:1];"),
    fault("beam", "traceback", "traceback", "block_cost + {", "block_cost - {", "survivors"),
    fault("beam", "reporter", "reporter", "(index + 2'd1)", "(index + 2'd2)", "lengths"),
    fault("stack", "scheduler", "scheduler", "early_spent + gain", "early_spent - gain"),
    fault("stack", "nodes", "nodes", "{2'd0, path_node}", "{3'd0, path_node[5:1]}"),
    fault("stack", "fano", "symbol_credit", "? ~symbol_sample[7:4]", "? symbol_sample[7:4]"),
    fault("stack", "stacks", "normalise", "entry_cost - lowest", "entry_cost ^ lowest", quick=True),
    fault("stack", "stacks", "stacks", "== LAST_NODE", "== 6'd31", "stack"),
    fault("stack", "traceback", "traceback", "link_number == wanted", "link_number != wanted"),
]


@pytest.fixture(scope="session")
def exports(original, tiny, tmp_path_factory):
    folder = tmp_path_factory.mktemp("export") / "stack"
    assert main(["export", *tiny, *STACK, "--out", str(folder)]) == 0
    return {"beam": original, "stack": folder}


def broken(export, module, right, wrong, core="decoder"):
    """Copy an export here, with every `right` in one module replaced."""
    file = shutil.copytree(export, Path("rtl")) / f"spinal_{core}.v"
    before, opening, rest = file.read_text().partition(f"module spinal_{core}_{module} (")
    body, closing, after = rest.partition("endmodule")
    assert right in body
    file.write_text(before + opening + body.replace(right, wrong) + closing + after)
    return file.parent


def failure_of(ran):
    assert ran.status == 1, ran.out + ran.err
    [found] = ran.data["failures"]
    return found


def logs_of(job, monkeypatch):
    """Replay a job's blocks, and return each one's log and probes whether it passes or fails."""
    found = {}

    def keep(job, folder, verdict):
        core = Core.of(job.config, job.tested, job.replays[verdict.test].core)
        log = read_log(folder / f"{core.name}.probes", core.logged, *verdict.tally.span_ns)
        found[verdict.test] = log, core.probes
        return verdict

    with monkeypatch.context() as patch:
        patch.setattr(simulate, "with_evidence", keep)
        simulate.simulate(job)
    return found


def logged(rtl, path, monkeypatch):
    [job] = plan_jobs(Options(rtl=Path(rtl), sim="icarus", block=Path(path)))
    return logs_of(job, monkeypatch)[job.tests[0]]


def survivors_by_turn(log, config):
    flag, wire = "selection.done", "selection.best"
    if config.search == "stack":
        flag, wire = "stacks.returned", "stacks.merged"
    names = [f"{wire}{rank}" for rank in range(config.paths)]
    return [[log.top_bit(one, at) or log.value(one, at) for one in names] for at in log.high(flag)]


@pytest.mark.parametrize(("search", "suspect", "module", "right", "wrong", "test"), FAULTS)
def test_a_fault_is_traced(cli, exports, monkeypatch, search, suspect, module, right, wrong, test):
    rtl = broken(exports[search], module, right, wrong)
    words = "--rtl", rtl, "--sim", "icarus", "--blocks", 8, "--test", f"decoder_{test}", "--json"
    found = failure_of(cli("regress", *words))
    diagnosis, block = found["diagnosis"], load_block(found["block_file"])
    assert found["time_ns"] > 0
    page = Path("build/regress/report.html").read_text().replace("&#39;", "'")
    assert diagnosis["difference"] in page
    assert suspect not in SEARCH or found["level"] is not None
    if block.rerun or "is missing a beat" in found["message"]:
        assert (diagnosis["suspect"], diagnosis["module"]) == (None, None)
        assert f"no suspect: that comes out of u_{suspect}, but" in page
    else:
        assert (diagnosis["suspect"], diagnosis["module"]) == (suspect, f"spinal_decoder_{suspect}")

    again = failure_of(cli(*shlex.split(found["block_replay"])[1:], "--waves", "--json"))
    assert (again["level"], again["diagnosis"]) == (found["level"], diagnosis)
    [save] = Path("build/regress").glob("*.gtkw")
    assert "selection.best0[" in save.read_text()
    assert b"spinal regress" in save.with_suffix(".fst").read_bytes()
    if block.rerun:
        return

    # The sound RTL is a second witness of the level. Its search must also agree with the golden.
    sound, probes = logged(exports[search], found["block_file"], monkeypatch)
    wrong_word = replace(block, message="decoder m_axis_status cost differs")
    assert diagnose(wrong_word, sound, probes).suspect == "reporter"
    if diagnosis["rtl"] != diagnosis["golden"]:
        faulty, _ = logged(rtl, found["block_file"], monkeypatch)
        turns = zip(
            *(survivors_by_turn(log, block.config) for log in (sound, faulty)), strict=False
        )
        first = next(turn for turn, (good, bad) in enumerate(turns) if good != bad)
        assert first >= (diagnosis["step"] if search == "stack" else found["level"])


def blocks_of_every_outcome(config):
    kit, tid = Kit("decoder", "", config, 1, 1, Constraints()), config.contexts - 1
    payload, most = b"ab", config.max_passes
    whole, hopeless = clean(config, payload, most), noise(kit, 1, config.levels(1) * most + 1)
    again = burst(kit, tid, whole[:3], first=False)
    for beats in (
        burst(kit, tid, whole[: 3 * config.levels(2) - 1], ragged=True),
        burst(kit, tid, whole[:1]) + burst(kit, tid, whole[1:], first=False) + again,
        burst(kit, tid, hopeless),
        again,
    ):
        yield BlockFile(config, "decoder", tuple(beats), stall=50)
    for beats in (
        message(kit, tid, payload, 1) + request(tid, 0) + request(tid, 2),
        message(kit, tid, payload, 999) + request(tid, 1),
        message(kit, tid, bytes(config.block_bytes + 1), 1),
    ):
        yield BlockFile(config, "encoder", tuple(beats), stall=50)


@pytest.mark.parametrize(
    "settings",
    [
        "max_passes=8",  # on Verilator, whose registers start at random
        "max_passes=4 search=stack stack=4 effort=20 k=4 lanes=8",
        pytest.param("crc=0 tail=1 beam=3 symbols_per_beat=1", marks=pytest.mark.signoff),
        pytest.param("k=3 beam=1 lanes=8 passes_per_clock=4", marks=pytest.mark.signoff),
        pytest.param("search=stack stack=1 tail=1 contexts=1", marks=pytest.mark.signoff),
    ],
)
def test_every_wire_of_a_sound_core_is_checked_and_found_right(tiny, monkeypatch, settings):
    sim = "verilator" if settings == "max_passes=8" else "icarus"
    [job] = plan_jobs(
        Options(settings=[*tiny[1::2], *settings.split()], sim=sim, tests=["*coder_reset"])
    )
    blocks = {f"{one.core}_{at}": one for at, one in enumerate(blocks_of_every_outcome(job.config))}
    logs, read, value = (
        logs_of(replace(job, tests=tuple(blocks), replays=blocks), monkeypatch),
        set(),
        Log.value,
    )
    monkeypatch.setattr(Log, "value", lambda log, name, at: read.add(name) or value(log, name, at))
    for name, block in blocks.items():
        wrong = replace(block, message=f"{block.core} m_axis_status padding differs")
        finding = diagnose(wrong, *logs[name])
        assert finding.suspect == {"encoder": "emitter", "decoder": "reporter"}[block.core], finding
        assert finding.what.endswith("padding differs")
    records = (one.name for _, probes in logs.values() for one in probes if one.width > 1)
    unread = {
        name
        for name in records
        if not re.match(r"reporter|emitter|stacks.merged|.*(best|beam|keys)\d", name)
    } - read
    assert unread == set()


NO_STATUS_ROOM = "reporter", "go <= message_room && status_room", "go <= message_room"


def test_a_status_queue_that_overflows_is_found_and_put_to_no_other_module(cli, exports):
    rtl = broken(exports["beam"], *NO_STATUS_ROOM)
    words = "--rtl", rtl, "--sim", "icarus", "--blocks", 6, "--test", "decoder_backpressure"
    ran = cli("regress", *words)
    assert ran.status == 1 and "only among the others" in ran.out
    assert "no suspect: that comes out of u_reporter, but its inputs for the other" in ran.out


@pytest.mark.signoff
def test_a_module_that_another_blocks_wires_mislead_is_no_suspect(cli, exports):
    """The scheduler ends each attempt several times, and the traceback reports the wrong ending."""
    ends = "ended <= rstn && step_valid"
    rtl = broken(exports["beam"], "scheduler", f"{ends} && step_first", ends)
    words = "--rtl", rtl, "--sim", "icarus", "--blocks", 8, "--test", "decoder_random", "--json"
    assert failure_of(cli("regress", *words))["diagnosis"]["suspect"] in (None, "scheduler")


def test_a_finish_gets_no_suspect(cli, exports):
    rtl = broken(
        exports["stack"],
        "stacks",
        "always @(posedge clk)",
        "initial #3000 $finish; always @(posedge clk)",
    )
    ran = cli(
        "regress",
        "--rtl",
        rtl,
        "--sim",
        "icarus",
        "--blocks",
        1,
        "--test",
        "decoder_stack",
        "--json",
    )
    found = failure_of(ran)
    assert "the simulator crashed" in found["message"]
    assert found["diagnosis"]["suspect"] is None


def test_a_fault_in_the_wiring_is_put_to_no_module(cli, exports):
    rtl = shutil.copytree(exports["beam"], Path("rtl"))
    file = rtl / "spinal_decoder.v"
    before, _, after = file.read_text().rpartition(".ending_cost(ending_cost)")
    file.write_text(f"{before}.ending_cost(~ending_cost){after}")
    ran = cli(
        "regress", "--rtl", rtl, "--sim", "icarus", "--blocks", 1, "--test", "decoder_delivered"
    )
    assert "no suspect: that comes out of u_traceback, but the core's modules are not" in ran.out


SMALL_STACK = "--set=search=stack", "--set=stack=16", "--set=contexts=3"


@pytest.mark.signoff
@pytest.mark.parametrize(
    ("settings", "test", "edit", "suspect"),
    [
        ((), "encoder_sweep", ("planner", "6'd31: top = 7'd67", "6'd31: top = 7'd66"), "planner"),
        ((), "decoder_sweep", ("admission", "6'd28: top = 7'd61", "6'd28: top = 7'd60"), "intake"),
        ((), "decoder_backpressure", NO_STATUS_ROOM, None),
        (
            SMALL_STACK,
            "decoder_stack",
            ("normalise", "(above[11:10] != 2'd0)", "above[11]"),
            "stacks",
        ),
    ],
)
def test_a_designers_slip_fails_a_default_run(cli, settings, test, edit, suspect):
    assert cli("export", "--config", "small", *settings, "--out", "sound").status == 0
    rtl = broken("sound", *edit, core=test.partition("_")[0])
    found = failure_of(cli("regress", "--rtl", rtl, "--test", test, "--json"))
    assert found["diagnosis"]["suspect"] == suspect


def test_a_core_without_its_inner_names_still_gets_the_time_and_the_block(cli, exports, refused):
    rtl = broken(exports["beam"], "scheduler", "<= job_spent + ", "<= job_spent + 1'b1 + ")
    file = rtl / "spinal_decoder.v"
    file.write_text(file.read_text().replace(" u_", " cell_"))
    words = "--rtl", rtl, "--sim", "icarus", "--test", "decoder_outliers", "--json"
    found = failure_of(cli("regress", *words))
    assert (found["level"], found["diagnosis"]) == (None, None) and found["time_ns"] > 0

    fields = json.loads(Path(found["block_file"]).read_text())
    golden = decode(
        Config(**fields["config"]), fields["length"], fields["samples"], fields["weights"]
    )
    assert found["message"].endswith(f"golden {golden.cost}")
    assert load_block(found["block_file"]).received.samples.tolist() == fields["samples"]

    replay = "regress", "--sim", "icarus", "--block"
    assert cli(*replay, found["block_file"]).status == 0  # on a new export, which is sound
    assert "only with --rtl" in refused(*replay, found["block_file"], "--seeds", 2)
    assert "another configuration" in refused(
        *replay, found["block_file"], "--rtl", exports["stack"]
    )
    for change, cause in (
        ({"format": 2}, "has format 2"),
        ({"core": "modem"}, "'modem' is missing or unknown"),
        ({"beats": [["s_axis_sym", 4, 0, 0, 1]]}, "beat 1 does not fit"),
        ({"stall": "half"}, "stall must be"),
    ):
        Path("bad.json").write_text(json.dumps(fields | change))
        assert cause in refused(*replay, "bad.json")
    Path("bad.json").write_text(json.dumps(fields)[:-9])
    assert "line 1: not a block file" in refused(*replay, "bad.json")
