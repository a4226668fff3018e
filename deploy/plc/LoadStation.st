(* Uses SmaClamp for a clamp named "vise". The variables that start with Cell_ and vise_ come from
   smaclamp export tags cell.toml --format iec *)
PROGRAM LoadStation
VAR_INPUT
    OpenButton : BOOL;
    CloseButton : BOOL;
    ResetButton : BOOL;
    MachineAtRest : BOOL;
    SpindleRpm : UINT;
END_VAR
VAR_OUTPUT
    SpindleEnable : BOOL;
    RobotMayEnter : BOOL;
    Alarm : BOOL;
END_VAR
VAR
    Vise : SmaClamp;
END_VAR

Vise(
    Clamp := CloseButton,
    Unclamp := OpenButton,
    Reset := ResetButton,
    Permit := MachineAtRest,
    SpindleSpeed := SpindleRpm,
    Heartbeat := Cell_Heartbeat,
    Flags := vise_Flags,
    Echo := vise_Echo,
    Result := vise_Result
);
vise_Command := Vise.Command;
vise_MachineSignals := Vise.MachineSignals;
vise_SpindleSpeed := Vise.Speed;
vise_PlcHeartbeat := Vise.PlcHeartbeat;

SpindleEnable := Vise.Clamped;
RobotMayEnter := Vise.Open AND NOT Vise.ClosingSoon;
Alarm := Vise.Fault OR Vise.Failed OR NOT Vise.Alive;
END_PROGRAM
