import sys


def main():
    from brightrate.pipeline.launch import launch

    launch(sys.argv[2:])
