import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import tailgauge as tg


def test_other_threads_run_and_ctrl_c_stops_a_solver(slow_case, one_source):
    started = threading.Event()

    def interrupt():
        started.wait()
        os.kill(os.getpid(), signal.SIGINT)

    # It can only send the signal if the solver has let go of the GIL.
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        tg.solve(slow_case, "ams", digits=1000, time_limit=1e6, progress=lambda doing, share: started.set())
    assert tg.solve(one_source, "ams")["ams"].ok


def test_ctrl_c_stops_a_function_that_never_returns(one_source):
    def endless(model, levels):
        os.kill(os.getpid(), signal.SIGINT)
        while True:
            pass

    with pytest.raises(KeyboardInterrupt):
        tg.sweep(one_source, {"load": "0.3:0.9:0.01"}, solvers=endless)


def test_progress_names_the_solver_and_the_share_done():
    class Enough(Exception):
        pass

    def watch(doing, share):
        if share:
            raise Enough(doing, share)

    with pytest.raises(Enough) as caught:
        tg.falsify("duffield", models=10**9, time="fluid", progress=watch)
    doing, share = caught.value.args
    assert doing.startswith("duffield") and 0 < share < 1


def test_a_line_of_progress_is_drawn_and_cleared_only_when_wanted(capsys):
    tg.falsify("duffield", models=10**9, seconds=1, time="fluid")
    assert capsys.readouterr().err == ""
    tg.falsify("duffield", models=10**9, seconds=2, time="fluid", progress=True)
    *drawn, last = filter(None, capsys.readouterr().err.split("\r"))
    assert "0%" in drawn[0] and last.isspace()


def at_zero(load):
    case = tg.Case(time="fluid", load=load, levels=0, source=dict(mean_off=3, mean_on=1, peak=2))
    return tg.sweep(case, {"scale": [1, 1]}, solvers="ams")[0]["ams"].probability[0]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_jobs_run_side_by_side_in_threads_and_in_forked_processes():
    loads = [0.3, 0.5, 0.7, 0.9]
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(at_zero, loads)) == pytest.approx(loads, rel=1e-9)
    with multiprocessing.get_context("fork").Pool(2) as processes:
        assert processes.map_async(at_zero, loads).get(timeout=120) == pytest.approx(loads, rel=1e-9)


def test_the_command_has_its_exit_codes(command):
    bound = Path(__file__).parents[2] / "examples" / "mcgurk_russell.py"
    assert command("--version").stdout == f"tailgauge {tg.__version__}\n"
    assert command("solve", "on-off-8", "--solver=duffield").returncode == 0
    assert command("solve", "on-off-8", "--solver=ams").returncode == 1
    assert command("solve", "no-such-case").returncode == command("solve", "--no-such-flag").returncode == 2
    assert command("falsify", f"--external=mine={sys.executable} {bound}").returncode == 3


def test_ctrl_c_ends_the_command_without_a_traceback(program):
    with subprocess.Popen([program, "explore"], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline().startswith("http://127.0.0.1:")
            process.send_signal(signal.SIGINT)
            assert process.wait(timeout=60) == -signal.SIGINT
        finally:
            process.kill()
        assert "Traceback" not in process.stderr.read()


def test_a_slurm_job_calls_the_command_and_not_the_interpreter(program):
    for folder, start in (("script", [program]), ("module", [sys.executable, "-m", "tailgauge"])):
        subprocess.run([*start, "sweep", "voice-data-scaled", "--slurm=2", "-o", folder], check=True)
        assert str(program.resolve()) in Path(folder, "array.sbatch").read_text()
