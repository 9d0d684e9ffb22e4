/* The integrator, the same for every model. docs/integrator.md describes it.
   It is one translation unit, so that the compiler can inline freely. */
#include "system.h"

#include "vectors.h"

#include "elementary.h"
#include "interpreter.h"

#include "evaluation.h"
#include "history.h"
#include "newton.h"
#include "workspace.h"

EXPORT int settle(const System *s, const double *constants, double *state, int columns,
                  const int *parts, const double *scales, double *change);
#include "settle.h"

#include "bdf.h"

#include "advance.h"

EXPORT int lanes(void) { return LANES; }
EXPORT int batch(void) { return BATCH; }
