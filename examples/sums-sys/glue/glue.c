int glue_double(int number) { return 2 * number; }
