/* Says which build of the runtime this processor can run. It is itself built for any. */
#ifdef _WIN32
__declspec(dllexport)
#else
__attribute__((visibility("default")))
#endif
const char *instruction_set(void);

#ifdef __x86_64__
#include <cpuid.h>

/* The registers that the operating system must save when it changes threads, as bits of XCR0. */
enum { SAVES_256_BITS = 0x06, SAVES_512_BITS = 0xe6 };

static int has_all(unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; }

const char *instruction_set(void) {
    unsigned a, b, c, d, saved;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !has_all(c, bit_OSXSAVE | bit_AVX | bit_FMA))
        return "baseline";
    __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
    if (!__get_cpuid_count(7, 0, &a, &b, &c, &d) || !has_all(b, bit_AVX2)) return "baseline";
    if (has_all(saved, SAVES_512_BITS) && has_all(b, bit_AVX512F | bit_AVX512DQ | bit_AVX512VL))
        return "avx512";
    return has_all(saved, SAVES_256_BITS) ? "avx2" : "baseline";
}
#else
const char *instruction_set(void) { return "baseline"; }
#endif
