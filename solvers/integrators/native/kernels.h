/* What precedes CasADi's code, so that the compiler can run all lanes of a kernel at once. */
#include <math.h>

#include "lanes.h"
#define CASADI_SYMBOL_EXPORT static inline

/* The library's own functions are calls, which would keep the lanes apart. */
#define fmax(a, b) ((a) > (b) || (b) != (b) ? (a) : (b))
#define fmin(a, b) ((a) < (b) || (b) != (b) ? (a) : (b))

#if defined(__GLIBC__) && defined(__x86_64__) && !defined(__clang__)
#if LANES == 8
#pragma GCC target("prefer-vector-width=512")
#endif
#define IN_LANES __attribute__((simd("notinbranch")))
IN_LANES double pow(double, double);
IN_LANES double exp(double);
IN_LANES double log(double);
#if __GLIBC_PREREQ(2, 35)
IN_LANES double expm1(double);
IN_LANES double log1p(double);
IN_LANES double tanh(double);
#endif
#endif
