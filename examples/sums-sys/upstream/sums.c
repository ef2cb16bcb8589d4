const char *sums_platform(void) {
#ifdef _WIN32
    return "Windows";
#else
    return "Linux";
#endif
}

int sums_add(int left, int right) { return left + right; }
