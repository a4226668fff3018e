_FILES_CLASSICLADDER
_FILE-general.txt
PERIODIC_REFRESH=10
SIZE_NBR_RUNGS=100
SIZE_NBR_BITS=20
SIZE_NBR_WORDS=30
SIZE_NBR_TIMERS=10
SIZE_NBR_MONOSTABLES=10
SIZE_NBR_COUNTERS=10
SIZE_NBR_TIMERS_IEC=10
SIZE_NBR_PHYS_INPUTS=15
SIZE_NBR_PHYS_OUTPUTS=15
SIZE_NBR_ARITHM_EXPR=100
SIZE_NBR_SECTIONS=10
SIZE_NBR_SYMBOLS=200
_/FILE-general.txt
_FILE-com_params.txt
MODBUS_MASTER_SERIAL_PORT=
MODBUS_ELEMENT_OFFSET=0
MODBUS_MASTER_TIME_INTER_FRAME=10
MODBUS_MASTER_TIME_OUT_RECEIPT=900
MODBUS_MASTER_TIME_AFTER_TRANSMIT=0
MODBUS_DEBUG_LEVEL=0
MODBUS_MAP_REGISTER_READ=0
MODBUS_MAP_REGISTER_WRITE=0
_/FILE-com_params.txt
_FILE-modbusioconf.csv
#VER=1.0
127.0.0.1:5020,3,6000,4,0,20
127.0.0.1:5020,5,1000,4,0,10
127.0.0.1:5020,5,1,1,0,0
_/FILE-modbusioconf.csv
_FILE-symbols.csv
#VER=1.0
%I0,Unclamp,Asks on its rising edge
%I1,Clamp,Asks on its rising edge
%I2,Reset,Asks on its rising edge
%I3,Permit,The machine permits a release
%IW0,Rpm,Spindle speed in 1/min
%Q0,Clamped,Holding and the status is fresh
%Q1,Open,Clear of the part and the status is fresh
%Q2,Fault,A fault is latched
%Q3,Refused,The last command was refused
%Q4,Alive,The service's heartbeat runs
%QW0,Answer,Result of the last command; 0 if none came
%B0,Beat,The heartbeat changed in this scan
%W0,Heartbeat,Register 1
%W1,LastBeat,Its value one scan ago
%W10,State,Register 1000
%W11,Flags,Register 1001
%W12,Echo,Register 1002
%W13,Result,Register 1003
%W20,Command,Register 6000
%W21,Signals,Register 6001
%W22,Speed,Register 6002
%W23,OwnBeat,Register 6003
_/FILE-symbols.csv
_FILE-timers_iec.csv
2,5,1
2,6,0
_/FILE-timers_iec.csv
_FILE-sections.csv
#VER=1.0
#NAME000=vise
000,0,-1,0,4,0
_/FILE-sections.csv
_FILE-arithmetic_expressions.csv
#VER=2.0
0000,@200/0@<>@200/1@
0001,@200/1@=@200/0@
0002,@200/12@=@200/20@
0003,@200/13@<>0
0004,@280/0@=@200/13@
0005,@200/20@=0
0006,@200/20@+@200/12@=0
0007,@200/20@=3
0008,@200/20@+@200/12@=0
0009,@200/20@=2
0010,@200/20@=1
0011,@200/20@<>0
0012,@280/0@=0
0013,@200/20@=0
0014,@200/11@&1<>0
0015,@200/20@<>2
0016,@200/11@&2<>0
0017,@200/20@<>1
0018,@200/11@&16<>0
0019,@280/0@>1
0020,@200/21@=1
0021,@200/21@=0
0022,@200/22@=@270/0@
0023,@200/23@=(@200/23@+1)&32767
_/FILE-arithmetic_expressions.csv
_FILE-rung_0.csv
#VER=2.0
#LABEL=Heartbeat
#COMMENT=Is the status fresh?
#PREVRUNG=-1
#NEXTRUNG=1
99-0-0/0 , 99-0-0/0 , 20-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 50-0-0/0
9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 99-0-0/0 , 99-0-0/0 , 60-0-0/1
1-0-0/0 , 9-0-0/0 , 99-0-0/0 , 13-0-0/0 , 9-0-0/0 , 99-0-0/0 , 13-0-0/1 , 9-0-0/0 , 9-0-0/0 , 50-0-60/4
0-0-0/0 , 0-0-0/0 , 99-0-0/0 , 99-0-0/0 , 0-0-0/0 , 99-0-0/0 , 99-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0
0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0
0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0
_/FILE-rung_0.csv
_FILE-rung_1.csv
#VER=2.0
#LABEL=Answer
#COMMENT=Keep the result then write 0
#PREVRUNG=0
#NEXTRUNG=2
99-0-0/0 , 99-0-0/0 , 20-0-0/2 , 99-0-0/0 , 99-0-0/0 , 20-0-0/3 , 9-0-0/0 , 99-0-0/0 , 99-0-0/0 , 60-0-0/4
0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 9-1-0/0 , 99-0-0/0 , 99-0-0/0 , 60-0-0/5
0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0
0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0
0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0
0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0
_/FILE-rung_1.csv
_FILE-rung_2.csv
#VER=2.0
#LABEL=Ask
#COMMENT=Clamp comes last and wins
#PREVRUNG=1
#NEXTRUNG=3
3-0-50/2 , 99-0-0/0 , 99-0-0/0 , 20-0-0/6 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 99-0-0/0 , 99-0-0/0 , 60-0-0/7
3-0-50/0 , 99-0-0/0 , 99-0-0/0 , 20-0-0/8 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 99-0-0/0 , 99-0-0/0 , 60-0-0/9
3-0-50/1 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 99-0-0/0 , 99-0-0/0 , 60-0-0/10
99-0-0/0 , 99-0-0/0 , 20-0-0/11 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 99-0-0/0 , 99-0-0/0 , 60-0-0/12
2-0-60/4 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 99-0-0/0 , 99-0-0/0 , 60-0-0/13
0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0
_/FILE-rung_2.csv
_FILE-rung_3.csv
#VER=2.0
#LABEL=Status
#COMMENT=No flag counts unless Alive
#PREVRUNG=2
#NEXTRUNG=4
1-0-60/4 , 99-0-0/0 , 99-0-0/0 , 20-0-0/14 , 99-0-0/0 , 99-0-0/0 , 20-0-0/15 , 9-0-0/0 , 9-0-0/0 , 50-0-60/0
1-0-60/4 , 99-0-0/0 , 99-0-0/0 , 20-0-0/16 , 99-0-0/0 , 99-0-0/0 , 20-0-0/17 , 9-0-0/0 , 9-0-0/0 , 50-0-60/1
1-0-60/4 , 99-0-0/0 , 99-0-0/0 , 20-0-0/18 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 50-0-60/2
99-0-0/0 , 99-0-0/0 , 20-0-0/19 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 50-0-60/3
0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0
0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0
_/FILE-rung_3.csv
_FILE-rung_4.csv
#VER=2.0
#LABEL=Machine
#COMMENT=Permit speed and heartbeat
#PREVRUNG=3
#NEXTRUNG=-1
1-0-50/3 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 99-0-0/0 , 99-0-0/0 , 60-0-0/20
2-0-50/3 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 99-0-0/0 , 99-0-0/0 , 60-0-0/21
9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 99-0-0/0 , 99-0-0/0 , 60-0-0/22
9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 99-0-0/0 , 99-0-0/0 , 60-0-0/23
0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0
0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0
_/FILE-rung_4.csv
_/FILES_CLASSICLADDER
