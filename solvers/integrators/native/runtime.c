/* The integrator, the same for every model. docs/integrator.md describes it.
   It is one translation unit, so that the compiler can inline freely. */
#include "packs.h"
#include "tuning.h"

/* The system and its values. Each file builds on those before it. */
#include "system.h"
#include "workspace.h"

#include "elementary.h"
#include "interpreter.h"

#include "evaluation.h"
#include "newton.h"

/* A consistent state. */
EXPORT int settle(const System *s, const double *constants, double *state, int columns,
                  const int *parts, const double *scales, double *change);
#include "settle.h"

/* Steps in time. */
#include "history.h"
#include "stepper.h"

#include "corrector.h"

#include "bdf.h"

#include "advance.h"

EXPORT int lanes(void) { return LANES; }
EXPORT int batch(void) { return BATCH; }
