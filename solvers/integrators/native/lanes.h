/* How many numbers the processor takes at once. */
#ifdef __AVX512F__
#define LANES 8
#else
#define LANES 4
#endif
