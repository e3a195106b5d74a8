"""A law for other tools: python-control, and C for a microcontroller."""

import re
from string import Template
from typing import Any

import numpy as np

from helpers.data import Matrix
from helpers.laws import runtime
from helpers.laws.margins import StateSpace
from helpers.laws.parameters import Gains

C_TABLES = ("K", "K_sum", "K_track", "K_setpoint", "theta", "y_rest", "u_rest", "low", "high")

# The steps of runtime.Run, under the same names. Each @ stands for the user's prefix.
C_SOURCE = """\
/* A control law. Call @step once per row$period. It acts on $rate.
$signals
   Begin with `@state s = {0};`. For a bumpless start, put the present input in s.u and
   set s.bumpless = 1. Pass NaN for a missing reading; s.missed counts the rows in succession
   that lacked a believable one. A null setpoint holds the operating point, and a NaN setpoint
   keeps the last good one. If the actuator did something other than u, pass that to
   @applied before the next step. Do not use -ffast-math, which cannot see a NaN. */
typedef struct {
    double u[$m], start[$m], wanted[$m], shortfall[$m], last_applied[$m];
    double v[$m], more[$m], load[$m], offset[$m];
    double x[$n], r[$p], bias[$p], gate[$p];
    int bumpless, started, wait, restarts, missed;
} @state;

enum { @P = $p, @M = $m, @N = $n, @PAST_U = $past_u, @EVERY = $every, @INTEGRAL = $integral };

#ifdef __AVR__ /* an AVR copies constants into its small RAM unless it is told not to */
#include <avr/pgmspace.h>
#define @FLASH PROGMEM
static double @at(const double *table, int i)
{
    double value;
    memcpy_P(&value, table + i, sizeof value);
    return value;
}
#else
#define @FLASH
static double @at(const double *table, int i) { return table[i]; }
#endif

$constants

static int @is_number(double a) { return a > -$huge && a < $huge; } /* false for NaN */

static double @size(double a) { return a < 0 ? -a : a; }

static double @dot(const double *row, const double *vector, int length)
{
    double sum = 0;
    for (int j = 0; j < length; j++) sum += @at(row, j) * vector[j];
    return sum;
}

static double @between(double low, double a, double high)
{
    return a < low ? low : a > high ? high : a;
}

static double @clip(double u, int i) { return @between(@at(@low, i), u, @at(@high, i)); }

static double @feedback(const @state *s, int i)
{
    return @dot(@K[i], s->x, @N) + @dot(@K_setpoint[i], s->r, @P);
}

static double @track(const @state *s, int i) { return @dot(@K_track[i], s->x, @N); }

/* Take the plant to have been in equilibrium where it is now. */
static void @begin(@state *s, const double *y)
{
    for (int i = 0; i < @P; i++) {
        for (int j = i; j < @PAST_U; j += @P) s->x[j] = y[i];
        s->bias[i] = 0;
        s->gate[i] = @at(@usual_gate, i);
    }
    for (int i = 0; i < @M; i++) {
        s->offset[i] = 0;
        s->last_applied[i] = s->start[i] - @at(@u_rest, i);
        for (int j = @PAST_U + i; j < @N; j += @M) s->x[j] = s->last_applied[i];
    }
    for (int i = 0; i < @M; i++) {
        s->v[i] = s->bumpless ? s->last_applied[i] - @feedback(s, i) : @track(s, i);
        s->load[i] = s->v[i] - @track(s, i);
    }
}

/* Choose the input, and the amount by which the sum should then grow. */
static void @act(@state *s, const int *believed)
{
    double error[@P];
    for (int i = 0; i < @P; i++) error[i] = believed[i] ? s->x[i] - s->r[i] : 0;
    for (int i = 0; i < @M; i++) {
        s->wanted[i] = @at(@u_rest, i) + @feedback(s, i) + s->v[i];
        if (s->wanted[i] - s->wanted[i] == 0) s->u[i] = @clip(s->wanted[i], i); /* if finite */
        s->more[i] = @dot(@K_sum[i], error, @P);
        s->shortfall[i] = 0;
    }
}

/* Note the input that the plant got, and take what the actuator withheld out of the sum. */
static void @account(@state *s, int limited)
{
    for (int i = 0; i < @M; i++) {
        double most = @at(@high, i) - @at(@low, i), slack = @at(@slack, i);
        double shortfall = @between(-most, s->shortfall[i], most);
        if (!limited) s->load[i] = s->v[i] - @track(s, i);
        s->last_applied[i] = s->u[i] - shortfall - @at(@u_rest, i);
        s->offset[i] += $learn * (shortfall - s->offset[i]);
        s->offset[i] = @between(-slack, s->offset[i], slack);
        if (@INTEGRAL) s->v[i] -= $unwind * (shortfall - s->offset[i]);
    }
}

/* Move x and the sum on by one step, with each reading that passes the gate. */
static void @observe(@state *s, double *y, int *believed)
{
    double tracked[@M], expected[@P];
    int limited = 0, surprised = 0, jumped = 0;
    for (int i = 0; i < @M; i++) limited |= s->wanted[i] != s->u[i];
    @account(s, limited);
    for (int i = 0; i < @P; i++) {
        expected[i] = @dot(@theta[i], s->x, @N) + s->bias[i];
        expected[i] += @dot(@theta[i] + @N, s->last_applied, @M);
        if (!believed[i]) y[i] = expected[i];
        surprised |= @size(y[i] - expected[i]) > @at(@usual_gate, i);
    }
    if (s->restarts && surprised) { /* either reading may be the false one */
        s->restarts--;
        @begin(s, y);
        return;
    }
    s->restarts = 0;

    for (int i = 0; i < @P; i++) {
        double innovation = y[i] - expected[i], usual = @at(@usual_gate, i);
        int passes = @size(innovation) <= s->gate[i];
        s->gate[i] = $widen * (passes ? @size(innovation) : s->gate[i]);
        if (s->gate[i] < usual) s->gate[i] = usual;
        s->bias[i] += $learn * @between(-usual, innovation, usual);
        jumped |= passes && @size(innovation) > usual;
        if (!passes) y[i] = expected[i];
        believed[i] &= passes;
    }

    for (int i = 0; i < @M; i++) tracked[i] = @track(s, i);
    for (int j = @PAST_U - 1; j >= 0; j--) s->x[j] = j < @P ? y[j] : s->x[j - @P];
    for (int j = @N - @PAST_U - 1; j >= 0; j--)
        s->x[@PAST_U + j] = j < @M ? s->last_applied[j] : s->x[@PAST_U + j - @M];

    for (int i = 0; i < @M; i++) {
        int winding_up = s->more[i] * (s->wanted[i] - s->u[i]) > 0;
        if (limited && jumped) s->v[i] = s->load[i] + @track(s, i); /* no news of the load */
        else if (!@INTEGRAL) s->v[i] *= $fade;
        else if (winding_up) s->v[i] += @track(s, i) - tracked[i];
        else s->v[i] += s->more[i]; /* never sum further into a limit */
    }
}

/* Optional, once between two steps: what the actuator really did in that row. */
void @applied(@state *s, const double *applied)
{
    for (int i = 0; i < @M; i++)
        if (@is_number(applied[i])) s->shortfall[i] += (s->u[i] - applied[i]) / @EVERY;
}

void @step(@state *s, const double *y, const double *setpoint, double *u)
{
    double deviation[@P];
    int believed[@P], any = 0, all = 1;
    for (int i = 0; i < @P; i++) {
        believed[i] = @is_number(y[i]);
        any |= believed[i];
        deviation[i] = believed[i] ? y[i] - @at(@y_rest, i) : 0;
        if (!setpoint) s->r[i] = 0;
        else if (@is_number(setpoint[i])) s->r[i] = setpoint[i] - @at(@y_rest, i);
    }
    if (!s->started) { /* the input is held until there is something to act on */
        for (int i = 0; i < @M; i++) {
            int known = s->bumpless && @is_number(s->u[i]);
            s->u[i] = s->start[i] = @clip(known ? s->u[i] : @at(@u_rest, i), i);
        }
        @begin(s, deviation);
        s->restarts = $restarts;
        s->started = any;
    } else if (s->wait == 0) {
        @observe(s, deviation, believed);
    }
    if (s->started) {
        if (s->wait == 0) @act(s, believed);
        s->wait = (s->wait + 1) % @EVERY;
    }
    for (int i = 0; i < @P; i++) all &= believed[i];
    s->missed = all ? 0 : s->missed + (s->missed < 32767);
    for (int i = 0; i < @M; i++) u[i] = s->u[i];
}
"""


def c_source(
    g: Gains, name: str, outputs: list[str], inputs: list[str], period: float | None
) -> str:
    """The law as C. The log's names appear in the opening comment only."""
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        raise ValueError(f"name is {name!r}. Pass a C identifier, such as 'heater'.")
    signals = [
        f"     {symbol}[{i}]: {_comment(signal)}"
        for symbol, names in (("y", outputs), ("u", inputs))
        for i, signal in enumerate(names)
    ]
    run = runtime.Run(g, None)
    tables = {key: getattr(g, key) for key in C_TABLES}
    tables |= {"usual_gate": run.usual_gate, "slack": run.slack}
    constants = [
        f"static const double {name}_{key}{''.join(f'[{k}]' for k in table.shape)} "
        f"{name}_FLASH = {_braces(table)};"
        for key, table in tables.items()
    ]
    return Template(C_SOURCE.replace("@", f"{name}_")).substitute(
        period=f" (time step {period:.6g})" if period else "",
        rate=_rate(g),
        signals="\n".join(signals),
        constants="\n".join(constants),
        p=len(outputs),
        m=len(inputs),
        n=g.K.shape[1],
        past_u=len(outputs) * g.lags,
        every=g.every,
        integral=int(g.integral),
        fade=runtime.FADE,
        learn=runtime.LEARN,
        huge=runtime.HUGE,
        widen=runtime.WIDEN,
        unwind=runtime.UNWIND,
        restarts=runtime.RESTARTS,
    )


def _rate(g: Gains) -> str:
    """The rows on which the law acts, in words."""
    return f"one row in {g.every}" if g.every > 1 else "every row"


def _comment(text: str) -> str:
    """Text that cannot end a comment, join lines or form a trigraph."""
    return "".join(c if c.isprintable() and c not in "*\\?" else "_" for c in text)


def _braces(table: Matrix) -> str:
    """An array as a C initialiser."""
    if table.ndim > 1:
        return "{\n    " + ",\n    ".join(map(_braces, table)) + "}"
    numbers = np.nan_to_num(table, posinf=1e38, neginf=-1e38)  # some boards' double has 32 bits
    return "{" + ", ".join(map(repr, numbers.tolist())) + "}"


def _system(g: Gains, period: float | None, *matrices: Any, **names: Any) -> Any:
    """A python-control system at the rate at which the law acts."""
    try:
        import control
    except ImportError:
        raise ImportError("This needs python-control: pip install control") from None
    return control.ss(*matrices, dt=period * g.every if period else True, **names)


def control_plant(model: StateSpace, g: Gains, period: float | None) -> Any:
    """A model from u[j] to y[i], which `control.interconnect` joins to the law by those names."""
    return _system(g, period, *model, 0)


def control_system(g: Gains, period: float | None) -> Any:
    """The law from y[i] and r[i] to u[j]."""
    m, p = g.K_sum.shape
    memory, u = g.realisation
    into_past_u = np.eye(len(memory), m, -p * (g.lags - 1)) * (g.lags > 1)
    from_r = into_past_u @ g.K_setpoint
    from_r[g.K.shape[1] - p :] = -g.as_sums @ g.K_sum
    return _system(
        g,
        period,
        memory[:, p:],
        np.hstack([memory[:, :p], from_r]),
        u[:, p:],
        np.hstack([u[:, :p], g.K_setpoint]),
        inputs=[f"{signal}[{i}]" for signal in "yr" for i in range(p)],
        outputs=[f"u[{j}]" for j in range(m)],
        name=f"law on {_rate(g)}, for positive feedback (sign=1)",
    )
