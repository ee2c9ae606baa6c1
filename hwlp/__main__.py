from hwlp.cli import run

run()
