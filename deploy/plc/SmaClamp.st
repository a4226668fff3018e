(* One clamp or fixture under smaclamp, in IEC 61131-3 Structured Text. Call it once in every scan.
   Keep the instance out of retentive memory: an old request must not survive a restart. *)
FUNCTION_BLOCK SmaClamp
VAR_INPUT
    (* Each asks once, on its rising edge. Clamp is always sent; the others need Alive and not Busy. *)
    Clamp : BOOL;
    Unclamp : BOOL;
    Reset : BOOL;

    (* These two count for a clamp with permit.source = "plc". *)
    Permit : BOOL;
    SpindleSpeed : UINT;                    (* 1/min; 0 only at a standstill *)

    (* Read from the service. Fetch the last three in one request. *)
    Heartbeat : UINT;                       (* register 1 *)
    Flags : WORD;                           (* status word 1 *)
    Echo : UINT;                            (* status word 2 *)
    Result : UINT;                          (* status word 3 *)

    HeartbeatTimeout : TIME := T#500ms;     (* at least three Modbus polls *)
    AnswerTimeout : TIME := T#2s;
END_VAR
VAR_OUTPUT
    (* Write to the service, in one request. *)
    Command : UINT;                         (* command word 0 *)
    MachineSignals : WORD;                  (* command word 1 *)
    Speed : UINT;                           (* command word 2 *)
    PlcHeartbeat : UINT;                    (* command word 3 *)

    Alive : BOOL;                           (* the status is fresh *)
    Clamped : BOOL;                         (* the only signal that may start a cut *)
    Open : BOOL;
    ClosingSoon : BOOL;                     (* get out of the jaw; also on while not Alive *)
    Empty : BOOL;
    Fault : BOOL;

    Busy : BOOL;                            (* a handshake is under way *)
    Failed : BOOL;                          (* the last request was refused, unanswered or not sent *)
    LastResult : UINT;                      (* the result that came since; 0 if none *)
END_VAR
VAR CONSTANT
    NO_COMMAND : UINT := 0;
    DO_CLAMP : UINT := 1;
    DO_UNCLAMP : UINT := 2;
    DO_RESET : UINT := 3;
    ACCEPTED : UINT := 1;
END_VAR
VAR
    ClampEdge : R_TRIG;
    UnclampEdge : R_TRIG;
    ResetEdge : R_TRIG;
    Silence : TON;
    NoAnswer : TON;
    LastHeartbeat : UINT;
    Beats : UINT;
END_VAR

(* One change proves nothing, since the first value read may have stood for days. Between two changes
   the status has been read anew. *)
Silence(IN := Heartbeat = LastHeartbeat, PT := HeartbeatTimeout);
IF Silence.Q THEN
    Beats := 0;
ELSIF Heartbeat <> LastHeartbeat AND Beats < 2 THEN
    Beats := Beats + 1;
END_IF;
LastHeartbeat := Heartbeat;
Alive := Beats = 2;

(* A request ends with its answer. One that gets none is taken back, so that it cannot act later. *)
ClampEdge(CLK := Clamp);
UnclampEdge(CLK := Unclamp);
ResetEdge(CLK := Reset);
NoAnswer(IN := Command <> NO_COMMAND AND NOT ClampEdge.Q, PT := AnswerTimeout);
IF Command <> NO_COMMAND THEN
    IF Alive AND Echo = Command AND Result <> 0 THEN
        LastResult := Result;
        Failed := Failed OR Result <> ACCEPTED;
        Command := NO_COMMAND;
    ELSIF NoAnswer.Q OR (NOT Alive AND Command <> DO_CLAMP) THEN
        Failed := TRUE;
        Command := NO_COMMAND;
    END_IF;
    Busy := TRUE;
ELSE
    Busy := Alive AND Echo <> NO_COMMAND;
END_IF;

IF ClampEdge.Q OR UnclampEdge.Q OR ResetEdge.Q THEN
    LastResult := 0;
    Failed := FALSE;
    IF ClampEdge.Q THEN
        Command := DO_CLAMP;
    ELSIF Busy OR NOT Alive THEN
        Failed := TRUE;
    ELSIF ResetEdge.Q THEN
        Command := DO_RESET;
    ELSE
        Command := DO_UNCLAMP;
    END_IF;
    Busy := Busy OR Command <> NO_COMMAND;
END_IF;

(* Clamped and Open fall in the scan that asks for the opposite, a poll before the service can show it. *)
Clamped := Alive AND (Flags AND 16#0001) <> 0 AND Command <> DO_UNCLAMP;
Open := Alive AND (Flags AND 16#0002) <> 0 AND Command <> DO_CLAMP;
ClosingSoon := NOT Alive OR (Flags AND 16#0008) <> 0;
Fault := Alive AND (Flags AND 16#0010) <> 0;
Empty := Alive AND (Flags AND 16#0080) <> 0;

(* Counted here, so that it stops with the program even if the Modbus driver goes on. *)
PlcHeartbeat := (PlcHeartbeat + 1) MOD 32768;
MachineSignals := BOOL_TO_WORD(Permit);
Speed := SpindleSpeed;
END_FUNCTION_BLOCK
