/* The integrator, the same for every model. It exports `lanes`, `settle` and `advance`.
   One translation unit, so that it compiles quickly and inlines freely. */
#include "system.h"

#include "vectors.h"

#include "evaluation.h"
#include "history.h"
#include "newton.h"
#include "workspace.h"

#include "settle.h"

#include "bdf.h"

#include "advance.h"

int lanes(void) { return LANES; }
