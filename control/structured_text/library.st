(* Whether A AND B is known. One side that is surely FALSE is enough. *)
FUNCTION AND_OK : BOOL
VAR_INPUT A, A_OK, B, B_OK : BOOL; END_VAR
AND_OK := (A_OK AND B_OK) OR (A_OK AND NOT A) OR (B_OK AND NOT B);
END_FUNCTION

(* Whether A OR B is known. One side that is surely TRUE is enough. *)
FUNCTION OR_OK : BOOL
VAR_INPUT A, A_OK, B, B_OK : BOOL; END_VAR
OR_OK := (A_OK AND B_OK) OR (A_OK AND A) OR (B_OK AND B);
END_FUNCTION

(* Whether X is a number that has not overflowed. *)
FUNCTION IN_RANGE : BOOL
VAR_INPUT X : REAL; END_VAR
IN_RANGE := ABS(X) <= 3.4028234E38;
END_FUNCTION

(* A / B, without a fault when B is 0. *)
FUNCTION QUOTIENT : REAL
VAR_INPUT A, B : REAL; END_VAR
QUOTIENT := 0.0;
IF B <> 0.0 THEN
    QUOTIENT := A / B;
END_IF;
END_FUNCTION

(* The greatest whole number up to X. From 2 ** 23 on, every REAL is whole. *)
FUNCTION ROUNDED_DOWN : REAL
VAR_INPUT X : REAL; END_VAR
VAR nearest : REAL; END_VAR
ROUNDED_DOWN := X;
IF ABS(X) < 8388608.0 THEN
    nearest := DINT_TO_REAL(REAL_TO_DINT(X));
    ROUNDED_DOWN := SEL(nearest > X, nearest, nearest - 1.0);
END_IF;
END_FUNCTION

(* A modulo B, with the sign of B. *)
FUNCTION REMAINDER : REAL
VAR_INPUT A, B : REAL; END_VAR
REMAINDER := A - B * ROUNDED_DOWN(QUOTIENT(A, B));
END_FUNCTION

(* Whether A to the power B is a number that a REAL holds. *)
FUNCTION POWER_OK : BOOL
VAR_INPUT A, B : REAL; END_VAR
IF A = 0.0 THEN
    POWER_OK := B >= 0.0;
ELSE
    POWER_OK := (A > 0.0 OR B = ROUNDED_DOWN(B)) AND B * LN(ABS(A)) < 88.7;
END_IF;
END_FUNCTION

(* A to the power B, without a fault where there is none. *)
FUNCTION POWER : REAL
VAR_INPUT A, B : REAL; END_VAR
IF A = 0.0 OR NOT POWER_OK(A, B) THEN
    POWER := BOOL_TO_REAL(B = 0.0);
ELSIF A < 0.0 AND REMAINDER(B, 2.0) = 1.0 THEN
    POWER := -EXPT(-A, B);
ELSE
    POWER := EXPT(ABS(A), B);
END_IF;
END_FUNCTION

(* Seconds as a TIME, up to the 24 days that every PLC can hold. *)
FUNCTION SECONDS : TIME
VAR_INPUT X : REAL; END_VAR
SECONDS := T#1ms * REAL_TO_DINT(LIMIT(0.0, X, 2073600.0) * 1000.0);
END_FUNCTION

(* A TIME as seconds. CHECK that your PLC's TIME_TO_DINT gives milliseconds, as most do: the
   timers below depend on it. *)
FUNCTION IN_SECONDS : REAL
VAR_INPUT X : TIME; END_VAR
IN_SECONDS := DINT_TO_REAL(TIME_TO_DINT(X)) / 1000.0;
END_FUNCTION

(* What is left of PT after ET. ET is rounded to whole cycles, or a task that starts a millisecond
   early would make each timer end a cycle late. *)
FUNCTION TIME_LEFT : TIME
VAR_INPUT PT, ET : TIME; END_VAR
TIME_LEFT := PT - MIN(T#1s * REAL_TO_DINT(IN_SECONDS(ET)), PT);
END_FUNCTION

(* TON, for an input that can be unknown or a PT that can change or be 0. The standard leaves a
   change of PT to the vendor, so here the standard timer is only the stopwatch. *)
FUNCTION_BLOCK ON_DELAY
VAR_INPUT IN : BOOL; PT : TIME; IN_OK, PT_OK : BOOL := TRUE; END_VAR
VAR_OUTPUT Q, Q_OK : BOOL; REMAINING : TIME; END_VAR
VAR running : BOOL; watch : TON; END_VAR
running := IN AND IN_OK AND PT_OK;
watch(IN := running, PT := T#24d);
REMAINING := SEL(running, T#0s, TIME_LEFT(PT, watch.ET));
Q := running AND REMAINING = T#0s;
Q_OK := running OR (IN_OK AND NOT IN);
END_FUNCTION_BLOCK

(* TOF, for an input that can be unknown or a PT that can change or be 0.
   On an unknown input the delay runs as for FALSE; then Q is unknown. *)
FUNCTION_BLOCK OFF_DELAY
VAR_INPUT IN : BOOL; PT : TIME; IN_OK, PT_OK : BOOL := TRUE; END_VAR
VAR_OUTPUT Q, Q_OK : BOOL; REMAINING : TIME; END_VAR
VAR is_on : BOOL; watch : TON; END_VAR
is_on := IN AND IN_OK;
watch(IN := Q AND NOT is_on, PT := T#24d);
REMAINING := SEL(Q AND PT_OK AND NOT is_on, T#0s, TIME_LEFT(PT, watch.ET));
Q := is_on OR REMAINING > T#0s;
Q_OK := Q OR (IN_OK AND PT_OK);
END_FUNCTION_BLOCK

(* TP, for an input that can be unknown or a PT that can change or be 0.
   On an unknown input the pulse runs on; then Q is unknown. *)
FUNCTION_BLOCK PULSE
VAR_INPUT IN : BOOL; PT : TIME; IN_OK, PT_OK : BOOL := TRUE; END_VAR
VAR_OUTPUT Q, Q_OK : BOOL; REMAINING : TIME; END_VAR
VAR rising : R_TRIG; watch : TON; END_VAR
IF IN_OK THEN
    rising(CLK := IN);
    Q := Q OR rising.Q;
END_IF;
watch(IN := Q, PT := T#24d);
REMAINING := SEL(Q AND PT_OK, T#0s, TIME_LEFT(PT, watch.ET));
Q := REMAINING > T#0s;
Q_OK := Q OR (IN_OK AND PT_OK);
IF NOT Q THEN
    watch(IN := FALSE); (* the next pulse may start in the next cycle *)
END_IF;
END_FUNCTION_BLOCK

(* A debounce both ways: Q follows IN once that has stood still for PT. Q is unknown until then,
   after power-up and after an unknown input. *)
FUNCTION_BLOCK HELD
VAR_INPUT IN : BOOL; PT : TIME; IN_OK, PT_OK : BOOL := TRUE; END_VAR
VAR_OUTPUT Q, Q_OK : BOOL; REMAINING : TIME; END_VAR
VAR agrees, timing : BOOL; rise, fall : TON; END_VAR
agrees := IN_OK AND Q_OK AND IN = Q;
timing := IN_OK AND PT_OK AND NOT agrees;
rise(IN := timing AND IN, PT := T#24d);
fall(IN := timing AND NOT IN, PT := T#24d);
REMAINING := SEL(timing, T#0s, TIME_LEFT(PT, MAX(rise.ET, fall.ET)));
IF NOT timing THEN
    Q_OK := agrees;
ELSIF REMAINING = T#0s THEN
    Q := IN;
    Q_OK := TRUE;
END_IF;
END_FUNCTION_BLOCK

(* SR, for inputs that can be unknown. It keeps its memory; Q is unknown if the input matters. *)
FUNCTION_BLOCK SET_LATCH
VAR_INPUT SET, RESET : BOOL; SET_OK, RESET_OK : BOOL := TRUE; END_VAR
VAR_OUTPUT Q, Q_OK : BOOL; END_VAR
VAR latch : SR; END_VAR
latch(S1 := SET AND SET_OK, R := RESET AND RESET_OK AND SET_OK);
Q := latch.Q1;
Q_OK := (SET AND SET_OK) OR SEL(Q, SET_OK, RESET_OK AND NOT RESET);
END_FUNCTION_BLOCK

(* RS, for inputs that can be unknown. It keeps its memory; Q is unknown if the input matters. *)
FUNCTION_BLOCK RESET_LATCH
VAR_INPUT SET, RESET : BOOL; SET_OK, RESET_OK : BOOL := TRUE; END_VAR
VAR_OUTPUT Q, Q_OK : BOOL; END_VAR
VAR latch : RS; END_VAR
latch(S := SET AND SET_OK AND RESET_OK, R1 := RESET AND RESET_OK);
Q := latch.Q1;
Q_OK := (RESET AND RESET_OK) OR SEL(Q, SET_OK AND NOT SET, RESET_OK);
END_FUNCTION_BLOCK

(* R_TRIG, for an input that can be unknown. *)
FUNCTION_BLOCK RISING_EDGE
VAR_INPUT IN : BOOL; IN_OK : BOOL := TRUE; END_VAR
VAR_OUTPUT Q, Q_OK : BOOL; END_VAR
VAR was_on : BOOL; END_VAR
Q := IN AND NOT was_on;
Q_OK := IN_OK OR was_on;
was_on := SEL(IN_OK, was_on, IN);
END_FUNCTION_BLOCK

(* TRUE above HIGH, FALSE below LOW. *)
FUNCTION_BLOCK HYSTERESIS
VAR_INPUT IN, LOW, HIGH : REAL; IN_OK, LOW_OK, HIGH_OK : BOOL := TRUE; END_VAR
VAR_OUTPUT Q, Q_OK : BOOL; END_VAR
IF IN_OK AND HIGH_OK AND IN > HIGH THEN
    Q := TRUE;
ELSIF IN_OK AND LOW_OK AND IN < LOW THEN
    Q := FALSE;
END_IF;
Q_OK := IN_OK AND LOW_OK AND HIGH_OK;
END_FUNCTION_BLOCK

(* Counts rising edges. CTU would stop at 32767. *)
FUNCTION_BLOCK EDGE_COUNTER
VAR_INPUT IN : BOOL; IN_OK : BOOL := TRUE; END_VAR
VAR_OUTPUT Q : UDINT; END_VAR
VAR rising : R_TRIG; END_VAR
IF IN_OK THEN
    rising(CLK := IN);
    Q := Q + BOOL_TO_UDINT(rising.Q);
END_IF;
END_FUNCTION_BLOCK

(* Counts the cycles, of 1 s each, through which IN has been TRUE. *)
FUNCTION_BLOCK TIME_COUNTER
VAR_INPUT IN : BOOL; IN_OK : BOOL := TRUE; END_VAR
VAR_OUTPUT Q : UDINT; END_VAR
VAR was_on : BOOL; END_VAR
Q := Q + BOOL_TO_UDINT(was_on);
was_on := IN AND IN_OK;
END_FUNCTION_BLOCK

(* Call it once for each member of a group. It skips the unknown ones. *)
FUNCTION_BLOCK GROUP_OF
VAR_INPUT FIRST : BOOL; IN : REAL; IN_OK : BOOL; END_VAR
VAR_OUTPUT LOWEST, HIGHEST, MEAN, DEVIATION : REAL; Q_OK : BOOL; END_VAR
VAR members, total, squares, before : REAL; END_VAR
IF FIRST THEN
    members := 0.0;
    total := 0.0;
    squares := 0.0;
    Q_OK := FALSE;
END_IF;
IF IN_OK THEN
    LOWEST := SEL(Q_OK, IN, MIN(LOWEST, IN));
    HIGHEST := SEL(Q_OK, IN, MAX(HIGHEST, IN));
    before := SEL(Q_OK, IN, MEAN);
    members := members + 1.0;
    total := total + IN;
    MEAN := total / members;
    squares := squares + (IN - before) * (IN - MEAN); (* Welford's method *)
    DEVIATION := SQRT(ABS(squares) / members);
    Q_OK := TRUE;
END_IF;
END_FUNCTION_BLOCK

(* The IEEE 754 pattern of X, or of NaN if X is unknown. By arithmetic, since vendors disagree on
   what REAL_TO_DWORD does. *)
FUNCTION BITS_OF : UDINT
VAR_INPUT X : REAL; X_OK : BOOL; END_VAR
VAR fraction : REAL; exponent : UDINT; END_VAR
IF NOT (X_OK AND IN_RANGE(X)) THEN
    BITS_OF := 16#7FC00000;
ELSIF ABS(X) < 1.1754944E-38 THEN
    BITS_OF := 0;
ELSE
    fraction := ABS(X);
    exponent := SEL(X < 0.0, 127, 383); (* the sign is the bit above the exponent *)
    WHILE fraction >= 2.0 DO
        fraction := fraction / 2.0;
        exponent := exponent + 1;
    END_WHILE;
    WHILE fraction < 1.0 DO
        fraction := fraction * 2.0;
        exponent := exponent - 1;
    END_WHILE;
    BITS_OF := exponent * 8388608 + REAL_TO_UDINT((fraction - 1.0) * 8388608.0);
END_IF;
END_FUNCTION

(* Whether the float32 with this high word is a number, and not NaN or infinite. *)
FUNCTION IS_NUMBER : BOOL
VAR_INPUT HIGH : UINT; END_VAR
IS_NUMBER := HIGH MOD 32768 < 16#7F80;
END_FUNCTION

(* The float32 in two registers; 0 if it is no number. *)
FUNCTION REAL_OF : REAL
VAR_INPUT HIGH, LOW : UINT; END_VAR
VAR magnitude : REAL; exponent : UINT; END_VAR
REAL_OF := 0.0;
exponent := HIGH MOD 32768 / 128;
IF exponent > 0 AND IS_NUMBER(HIGH) THEN
    magnitude := 1.0 + UINT_TO_REAL(HIGH MOD 128) / 128.0 + UINT_TO_REAL(LOW) / 8388608.0;
    WHILE exponent > 127 DO
        magnitude := magnitude * 2.0;
        exponent := exponent - 1;
    END_WHILE;
    WHILE exponent < 127 DO
        magnitude := magnitude / 2.0;
        exponent := exponent + 1;
    END_WHILE;
    REAL_OF := SEL(HIGH >= 32768, magnitude, -magnitude);
END_IF;
END_FUNCTION

FUNCTION HIGH_WORD : UINT
VAR_INPUT X : UDINT; END_VAR
HIGH_WORD := UDINT_TO_UINT(X / 65536);
END_FUNCTION

FUNCTION LOW_WORD : UINT
VAR_INPUT X : UDINT; END_VAR
LOW_WORD := UDINT_TO_UINT(X MOD 65536);
END_FUNCTION

(* Shows 32 bits in two input registers, the high word first. *)
FUNCTION_BLOCK SHOW_PAIR
VAR_INPUT ADDRESS : DINT; VALUE : UDINT; END_VAR
VAR_EXTERNAL $input_register END_VAR
mb_input_registers[ADDRESS] := HIGH_WORD(VALUE);
mb_input_registers[ADDRESS + 1] := LOW_WORD(VALUE);
END_FUNCTION_BLOCK

(* Takes a number from the host. At power-up, and when the host's is out of range, the registers
   are given VALUE instead. *)
FUNCTION_BLOCK REAL_SETTING
VAR_INPUT ADDRESS : DINT; LOWEST, HIGHEST : REAL; END_VAR
VAR_IN_OUT VALUE : REAL; END_VAR
VAR_EXTERNAL $holding_register map_started : BOOL; END_VAR
VAR high : UINT; asked : REAL; END_VAR
high := mb_holding_registers[ADDRESS];
asked := REAL_OF(high, mb_holding_registers[ADDRESS + 1]);
IF map_started AND IS_NUMBER(high) AND asked >= LOWEST AND asked <= HIGHEST THEN
    VALUE := asked;
ELSE
    mb_holding_registers[ADDRESS] := HIGH_WORD(BITS_OF(VALUE, TRUE));
    mb_holding_registers[ADDRESS + 1] := LOW_WORD(BITS_OF(VALUE, TRUE));
END_IF;
END_FUNCTION_BLOCK

(* Takes a choice from the host. At power-up, and when the host's is out of range, the register is
   given VALUE instead. *)
FUNCTION_BLOCK CHOICE_SETTING
VAR_INPUT ADDRESS : DINT; HIGHEST : UINT; END_VAR
VAR_IN_OUT VALUE : UINT; END_VAR
VAR_EXTERNAL $holding_register map_started : BOOL; END_VAR
IF map_started AND mb_holding_registers[ADDRESS] <= HIGHEST THEN
    VALUE := mb_holding_registers[ADDRESS];
ELSE
    mb_holding_registers[ADDRESS] := VALUE;
END_IF;
END_FUNCTION_BLOCK

(* Takes a switch from the host. While LAPSED, it is off whatever the host wrote. *)
FUNCTION_BLOCK SWITCH_SETTING
VAR_INPUT ADDRESS : DINT; LAPSED : BOOL; END_VAR
VAR_IN_OUT VALUE : BOOL; END_VAR
VAR_EXTERNAL $holding_register map_started : BOOL; END_VAR
IF map_started AND NOT LAPSED AND mb_holding_registers[ADDRESS] <= 1 THEN
    VALUE := mb_holding_registers[ADDRESS] = 1;
ELSE
    VALUE := VALUE AND NOT LAPSED;
    mb_holding_registers[ADDRESS] := BOOL_TO_UINT(VALUE);
END_IF;
END_FUNCTION_BLOCK

(* Whether the host forces an input, and to what. NaN stands for a broken sensor. *)
FUNCTION_BLOCK FORCED_INPUT
VAR_INPUT ENABLED : BOOL; ADDRESS : DINT; END_VAR
VAR_OUTPUT ACTIVE : BOOL; VALUE : REAL; VALUE_OK : BOOL; END_VAR
VAR_EXTERNAL $holding_register END_VAR
ACTIVE := ENABLED AND mb_holding_registers[ADDRESS] = 1;
VALUE := REAL_OF(mb_holding_registers[ADDRESS + 1], mb_holding_registers[ADDRESS + 2]);
VALUE_OK := IS_NUMBER(mb_holding_registers[ADDRESS + 1]);
END_FUNCTION_BLOCK
