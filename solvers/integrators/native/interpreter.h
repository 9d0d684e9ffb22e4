/* Runs the tapes that tapes.py writes from CasADi's kernels.

   Each instruction is carried out for a batch of packs before the next is read, so that reading it
   costs little beside the arithmetic. */

/* 1 where a comparison holds, and 0 elsewhere. */
INLINE Pack truth(Bits holds) { return choose(holds, splat(1), splat(0)); }

#define BY_LANE(formula)                                                 \
    ({                                                                   \
        Pack lanes = {0};                                                \
        for (int lane = 0; lane < LANES; lane++) lanes[lane] = (formula); \
        lanes;                                                           \
    })

/* CasADi's operations by its own names, each with its value for the packs a and b. MUL_ADD and
   MUL_SUB each do the work of two, with an addend c. */
#define ARITHMETIC(X)                                             \
    X(ASSIGN, a)                                                  \
    X(ADD, a + b)                                                 \
    X(SUB, a - b)                                                 \
    X(MUL, a * b)                                                 \
    X(MUL_ADD, a * b + c)                                         \
    X(MUL_SUB, c - a * b)                                         \
    X(DIV, a / b)                                                 \
    X(NEG, -a)                                                    \
    X(INV, 1 / a)                                                 \
    X(SQ, a * a)                                                  \
    X(TWICE, a + a)                                               \
    X(FABS, size_packs(a))                                        \
    X(SIGN, choose(a < 0, splat(-1), choose(a > 0, splat(1), a))) \
    X(FMIN, choose((a < b) | (b != b), a, b))                     \
    X(FMAX, choose((a > b) | (b != b), a, b))                     \
    X(LT, truth(a < b))                                           \
    X(LE, truth(a <= b))                                          \
    X(EQ, truth(a == b))                                          \
    X(NE, truth(a != b))                                          \
    X(NOT, truth(a == 0))                                         \
    X(AND, truth((a != 0) & (b != 0)))                            \
    X(OR, truth((a != 0) | (b != 0)))                             \
    X(IF_ELSE_ZERO, choose(a != 0, b, splat(0)))                  \
    X(SQRT, BY_LANE(sqrt(a[lane])))                               \
    X(EXP, exp_packs(a))                                          \
    X(EXPM1, expm1_packs(a))                                      \
    X(LOG, log_packs(a))                                          \
    X(LOG1P, log1p_packs(a))                                      \
    X(POW, pow_packs(a, b))                                       \
    X(CONSTPOW, pow_packs(a, b))                                  \
    X(TANH, tanh_packs(a))

/* The rarer ones are left to the C library, lane by lane. */
#define OF_ONE_NUMBER(X)                                                           \
    X(SIN, sin) X(COS, cos) X(TAN, tan) X(ASIN, asin) X(ACOS, acos) X(ATAN, atan)  \
    X(SINH, sinh) X(COSH, cosh) X(ASINH, asinh) X(ACOSH, acosh) X(ATANH, atanh)    \
    X(ERF, erf) X(FLOOR, floor) X(CEIL, ceil)
#define OF_TWO_NUMBERS(X)                                                          \
    X(ATAN2, atan2) X(HYPOT, hypot) X(COPYSIGN, copysign) X(FMOD, fmod) X(REMAINDER, remainder)

#define MOVES(X)                                                                   \
    X(READ_LITERAL, ) X(READ_CONSTANT, ) X(READ_INPUT, ) X(WRITE_OUTPUT, ) X(WRITE_PARTIAL, )

#define OPERATIONS(X) MOVES(X) ARITHMETIC(X) OF_ONE_NUMBER(X) OF_TWO_NUMBERS(X)

#define AS_CODE(name, value) OP_##name,
enum { OPERATIONS(AS_CODE) };

/* The names in the order of their codes, from which tapes.py learns the codes. */
#define AS_TEXT(name, value) #name " "
EXPORT const char *operation_names(void) { return OPERATIONS(AS_TEXT); }

/* The packs that a tape is run for. Each is one node of a kernel in one tile. */
typedef struct {
    int count;
    int nodes; /* of the kernel, in one tile */
    int node[BATCH];
    const int *inputs[BATCH]; /* the slots that the node reads */
    const Pack *tile[BATCH];
    Pack *outputs[BATCH], *partials[BATCH];
} Batch;

static void apply_to_numbers(const Instruction *instruction, Pack *registers, int count) {
    for (int i = 0; i < count; i++) {
        const double *a = (double *)(registers + instruction->left + i * instruction->left_step);
        const double *b = (double *)(registers + instruction->right + i * instruction->right_step);
        double *result = (double *)(registers + instruction->result + i);
        for (int lane = 0; lane < LANES; lane++) switch (instruction->operation) {
#define CALL_WITH_ONE(name, function) \
    case OP_##name: result[lane] = function(a[lane]); break;
#define CALL_WITH_TWO(name, function) \
    case OP_##name: result[lane] = function(a[lane], b[lane]); break;
            OF_ONE_NUMBER(CALL_WITH_ONE)
            OF_TWO_NUMBERS(CALL_WITH_TWO)
        }
    }
}

/* `count` is that of the batch. It is given apart so that the compiler can unroll for it. */
INLINE void run_instructions(const Workspace *space, int tape, const Batch *restrict batch,
                             int count) {
    const System *s = space->system;
    const Instruction *last = s->instructions + s->tape_starts[tape + 1];
    Pack *registers = space->registers;
    for (const Instruction *next = s->instructions + s->tape_starts[tape]; next < last; next++) {
        Instruction now = *next;
        switch (now.operation) {
        case OP_READ_LITERAL:
            registers[now.result] = splat(s->literals[now.left]);
            break;
        case OP_READ_CONSTANT:
            registers[now.result] = splat(space->constants[FIRST_CONSTANT + now.left]);
            break;
        case OP_READ_INPUT:
            for (int i = 0; i < count; i++)
                registers[now.result + i] = batch->tile[i][batch->inputs[i][now.left]];
            break;
        case OP_WRITE_OUTPUT:
        case OP_WRITE_PARTIAL: {
            int is_output = now.operation == OP_WRITE_OUTPUT;
            Pack *const *places = is_output ? batch->outputs : batch->partials;
            int first = now.fields_before * batch->nodes + now.offset;
            for (int i = 0; i < count; i++) {
                Pack value = registers[now.left + i * now.left_step];
                places[i][first + batch->node[i] * now.node_step] = value;
            }
            break;
        }
#define APPLY_TO_PACKS(name, value)                                   \
        case OP_##name:                                               \
            for (int i = 0; i < count; i++) {                         \
                Pack a = registers[now.left + i * now.left_step];     \
                Pack b = registers[now.right + i * now.right_step];   \
                Pack c = registers[now.addend + i * now.addend_step]; \
                (void)b, (void)c;                                     \
                registers[now.result + i] = (value);                  \
            }                                                         \
            break;
        ARITHMETIC(APPLY_TO_PACKS)
        default:
            apply_to_numbers(next, registers, count);
        }
    }
}

/* A single pack, as in a short bed without particles, and a full batch are spared the loops. */
static void run_tape(const Workspace *space, int tape, const Batch *batch) {
    if (batch->count == 1) run_instructions(space, tape, batch, 1);
    else if (batch->count == BATCH) run_instructions(space, tape, batch, BATCH);
    else run_instructions(space, tape, batch, batch->count);
}

/* Works out all that depends on the constants alone. It stays in its registers. */
static void prepare_constants(const Workspace *space) {
    run_tape(space, CONSTANTS_TAPE, &(Batch){.count = 1});
}
