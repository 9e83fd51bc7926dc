"""What a history of evaluations says beyond its best design. Numbers only: no files, no words and no drawing."""
