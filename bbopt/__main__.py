from bbopt.cli import main

main(prog_name="bbopt")
