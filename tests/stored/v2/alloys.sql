-- The journal of ../v1/alloys.sql, upgraded to format version 2. This file never changes.
PRAGMA auto_vacuum = 2;
PRAGMA application_id = 1397571907;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE clamps (
        name TEXT PRIMARY KEY, cycles INTEGER NOT NULL, hot_time_s REAL NOT NULL, rest_heat REAL,
        rest_martensite REAL, disturbed INTEGER NOT NULL, fault INTEGER, hardware TEXT NOT NULL,
        setting TEXT NOT NULL, gauges TEXT NOT NULL, wear TEXT NOT NULL, calibration TEXT
    , format INTEGER NOT NULL DEFAULT 1, electronics TEXT);
INSERT INTO "clamps" VALUES('light',1,3.8439757054987239826e+01,7.16565893822938875228e+01,6.72943914433789314166e-01,0,NULL,'93f5a9bad4095d84','db204200363f7d63','{"resistance": [[0.44762], []], "capacitance": [[0.61834], []], "stroke": [[], []]}','{"cycles": 1, "expected_cycles": 562648.4288705746, "hot_time_h": 0.010677710293052011, "remaining_life_pct": 99.99946611448534, "drift_pct": {}, "worn": false, "drifted": false}','{"measured": {"transformation": [-6.293020104316542, 0.5647872764309219], "capacitance": [0.9052261587795409, 1.008301048522871], "resistance": [0.8044839489151187, 1.2412965598418155], "heat_loss": [0.9573475543124147, 1.2734266504478728], "heat_capacity": [0.8763467510667646, 1.064773518428375]}, "ranges": {"transformation": [-6.293020104316542, 0.5647872764309219], "capacitance": [0.901189023078292, 1.0126829009060117], "heat_loss": [1.029674744348318, 1.1832716432006043], "heat_capacity": [0.9659766112575575, 0.9659766112575575], "resistance": [0.8016260502205447, 1.2453168015006169], "air_loss": [0.7669790443067274, 1.2744807139855592], "current": [0.9329974249653872, 1.0707521569822278]}, "hardware": "93f5a9bad4095d84", "proportions": {"resistance": {"hot_resistivity_uohm_cm": 90.0}}, "format": 2}',2,NULL);
INSERT INTO "clamps" VALUES('voltage',1,2.41503028684840437279e+01,7.75940563518623633871e+01,0.672920889742044,0,NULL,'3e8320e5da5e9318','b17747efd15a0dbb','{"resistance": [[0.43834], []], "capacitance": [[0.65746], []], "stroke": [[], []]}','{"cycles": 1, "expected_cycles": 562648.4288705746, "hot_time_h": 0.00670841746346779, "remaining_life_pct": 99.99966457912683, "drift_pct": {}, "worn": false, "drifted": false}','{"measured": {"capacitance": [0.9582635060787242, 1.0628197876972387], "resistance": [0.7891387927907666, 1.4124048596090362]}, "ranges": {"capacitance": [0.9582635060787242, 1.0628197876972387]}, "hardware": "3e8320e5da5e9318", "proportions": {}, "format": 2}',2,NULL);
INSERT INTO "clamps" VALUES('handbook',1,3.649235008540417624e+01,6.53978594721717740876e+01,9.89548051937490402707e-01,0,NULL,'e6a1a40726e0f9dc','9ba283ef2de01d3f','{"resistance": [[0.34946], []], "capacitance": [[0.65217], []], "stroke": [[], []]}','{"cycles": 1, "expected_cycles": 1.0, "hot_time_h": 0.01013676391261227, "remaining_life_pct": 0.0, "drift_pct": {}, "worn": true, "drifted": false}','{"measured": {"capacitance": [0.9526239922585235, 1.0640493379000107], "resistance": [0.8854519928924931, 1.087858369755752]}, "ranges": {"capacitance": [0.9526239922585235, 1.0640493379000107]}, "hardware": "e6a1a40726e0f9dc", "proportions": {}, "format": 2}',2,NULL);
INSERT INTO "clamps" VALUES('stated',1,3.10281186285398611355e+01,7.48472283733302532491e+01,6.72884791260839332238e-01,0,NULL,'7409b049ffc38bd5','2ba64a0ad871870c','{"resistance": [[0.37413], []], "capacitance": [[0.66956], []], "stroke": [[], []]}','{"cycles": 1, "expected_cycles": 562648.4288705746, "hot_time_h": 0.008618921841261073, "remaining_life_pct": 99.99956905390793, "drift_pct": {}, "worn": false, "drifted": false}','{"measured": {"transformation": [-3.11781037311411, 4.012321297279167], "capacitance": [0.978364232881375, 1.0890700324392002], "resistance": [0.9549444711860741, 1.1657244625210754], "heat_loss": [0.8633519035915058, 1.1516124713909308], "heat_capacity": [0.8995892074141999, 1.0924916723596885]}, "ranges": {"transformation": [-3.11781037311411, 4.012321297279167], "capacitance": [0.9736662168913204, 1.0943176829937586], "heat_loss": [0.920009783464555, 1.075469182490998], "heat_capacity": [0.9913595299610862, 0.9913595299610862], "resistance": [0.9517284034686732, 1.1694393630250772], "air_loss": [0.767173949077053, 1.2741569251354001], "current": [0.9330531777563423, 1.0707808576674454]}, "hardware": "7409b049ffc38bd5", "proportions": {}, "format": 2}',2,NULL);
INSERT INTO "clamps" VALUES('mixed',1,2.09785064113996355672e+01,6.95753643703853157358e+01,6.72935503292126258045e-01,0,NULL,'03b8b70d3075a120','755955ef12c21cbe','{"resistance": [[0.43455], []], "capacitance": [[0.62378], []], "stroke": [[], []]}','{"cycles": 1, "expected_cycles": 562648.4288705746, "hot_time_h": 0.005827362892055455, "remaining_life_pct": 99.9997086318554, "drift_pct": {}, "worn": false, "drifted": false}','{"measured": {"transformation": [-5.3736569514971535, 2.6357747489994794], "capacitance": [0.9103914400826597, 1.0097412710369218], "resistance": [0.8998390919816174, 1.2829062994345923], "heat_loss": [0.8572384200217052, 1.1289065324917948], "heat_capacity": [1.4586667805300657, 1.7644839146157463]}, "ranges": {"capacitance": [0.9048163958436771, 1.0159528554579782], "heat_loss": [0.9071471766682176, 1.0613817638773073], "heat_capacity": [1.6043048560138553, 1.6043048560138553], "resistance": [0.8951627508219862, 1.2893713052780256], "air_loss": [0.7687851666426868, 1.2714865510071907], "current": [0.9350972453175421, 1.0684375147949392]}, "hardware": "03b8b70d3075a120", "proportions": {"heat_capacity": {"latent_heat_j_kg": 11947.431302270012}, "resistance": {"hot_resistivity_uohm_cm": 85.0}}, "format": 2}',2,NULL);
INSERT INTO "clamps" VALUES('plain',1,2.47289210004834423281e+01,7.76036697738139906715e+01,6.72885156727137112575e-01,0,NULL,'3e8320e5da5e9318','5c3f5f0ffea16a66','{"resistance": [[0.42908], []], "capacitance": [[0.62459], []], "stroke": [[], []]}','{"cycles": 1, "expected_cycles": 562648.4288705746, "hot_time_h": 0.006869144722356512, "remaining_life_pct": 99.99965654276389, "drift_pct": {}, "worn": false, "drifted": false}',NULL,2,NULL);
INSERT INTO "clamps" VALUES('force',1,2.4342013003611388199e+01,7.12317602375656520061e+01,6.72874544909427441119e-01,0,NULL,'3e8320e5da5e9318','a038a070114ce5e6','{"resistance": [[0.4526], []], "capacitance": [[0.65488], []], "stroke": [[], []]}','{"cycles": 1, "expected_cycles": 562648.4288705746, "hot_time_h": 0.006761670278780941, "remaining_life_pct": 99.99966191648606, "drift_pct": {}, "worn": false, "drifted": false}','{"measured": {"capacitance": [0.955063346236382, 1.0596894056827568], "resistance": [0.7959684975615579, 1.490005841510379], "heat_loss": [0.6792823960911297, 1.1876824868343834], "heat_capacity": [1.0254116137518081, 2.4602528839869353]}, "ranges": {"capacitance": [0.955063346236382, 1.0596894056827568], "heat_capacity": [1.0254116137518081, 2.4602528839869353]}, "hardware": "3e8320e5da5e9318", "proportions": {"heat_capacity": {"latent_heat_j_kg": 14456.391875746715}}, "format": 2}',2,NULL);
INSERT INTO "clamps" VALUES('thermometer',1,33.3919696440415,7.12115814413824637068e+01,6.72955406449696869053e-01,0,NULL,'3e8320e5da5e9318','1b27b56bd801cb06','{"resistance": [[0.42851], []], "capacitance": [[0.62396], []], "stroke": [[], []]}','{"cycles": 1, "expected_cycles": 562648.4288705746, "hot_time_h": 0.009275547123344862, "remaining_life_pct": 99.99953622264384, "drift_pct": {}, "worn": false, "drifted": false}','{"measured": {"transformation": [-3.819253150139634, 3.8522427463293494], "capacitance": [0.9108495821817812, 1.0120907084110649], "resistance": [0.7775952456547954, 1.1863626652400434], "heat_loss": [0.9130024894581161, 1.2208258456023549], "heat_capacity": [1.178197613484828, 1.4309218248972286]}, "ranges": {"capacitance": [0.9048392525209297, 1.018785623610022], "heat_loss": [0.9748903942284995, 1.147352654809215], "heat_capacity": [1.2984254615407347, 1.2984254615407347], "resistance": [0.7736966513811852, 1.1912969407646157], "air_loss": [0.7671515103792119, 1.274194193421855], "current": [0.9332551848878178, 1.0705333986495789]}, "hardware": "3e8320e5da5e9318", "proportions": {"heat_capacity": {"latent_heat_j_kg": 14456.391875746715}, "resistance": {"hot_resistivity_uohm_cm": 90.0}}, "format": 2}',2,NULL);
CREATE TABLE commands (
    id INTEGER PRIMARY KEY, serial INTEGER NOT NULL, time_us INTEGER NOT NULL, target TEXT NOT NULL,
    kind TEXT NOT NULL, name TEXT NOT NULL, code INTEGER, master TEXT NOT NULL, text TEXT NOT NULL,
    count INTEGER NOT NULL
);
CREATE TABLE cycles (
        id INTEGER PRIMARY KEY, serial INTEGER NOT NULL, time_us INTEGER NOT NULL, target TEXT NOT NULL,
        first_serial INTEGER NOT NULL, number INTEGER NOT NULL, master TEXT NOT NULL,
        ended_in INTEGER NOT NULL, pulses INTEGER NOT NULL, dose_j REAL, peak_temperature_c REAL,
        hot_time_s REAL, release_s REAL, open_s REAL, clamp_s REAL, resistance_ohm REAL,
        capacitance_f REAL, stroke_mm REAL
    );
INSERT INTO "cycles" VALUES(192,133,1797822660059844,'handbook',71,1,'cli:test',1,1,2.85835622681132917929e+02,1.62018285275390098833e+02,3.649235008540417624e+01,1.40000000000000124344e-01,4.59999999999992059684e+00,2.06799999999995591797e+01,3.4946025286112181174e-01,6.52173913043467168293e-01,NULL);
INSERT INTO "cycles" VALUES(390,144,1797822660517742,'thermometer',29,1,'cli:test',1,1,5.24005256703493500942e+02,1.80217229643467561576e+02,33.3919696440415,1.60000000000000142108e-01,5.19999999999990869525e+00,2.81200000000001928404e+01,4.28509489775134755351e-01,6.23955431754861233883e-01,NULL);
INSERT INTO "cycles" VALUES(576,147,1797822660564151,'light',53,1,'cli:test',1,1,5.12786070764297278404e+02,1.85401442309769549868e+02,3.8439757054987239826e+01,1.60000000000000142108e-01,5.25999999999990741628e+00,2.89400000000003316813e+01,4.47617735245520231845e-01,6.18336886993590240102e-01,NULL);
INSERT INTO "cycles" VALUES(764,150,1797822660603139,'stated',59,1,'cli:test',1,1,5.04527675164771721933e+02,1.79186970567289449718e+02,3.10281186285398611355e+01,1.80000000000000159872e-01,5.13999999999990908605e+00,2.97600000000004420996e+01,3.74134959913220821459e-01,6.69559826410401126572e-01,NULL);
INSERT INTO "cycles" VALUES(950,153,1797822660918246,'mixed',65,1,'cli:test',1,1,542.890700685467,1.57071937595697363578e+02,2.09785064113996355672e+01,2.20000000000000195399e-01,4.87999999999991374011e+00,3.57000000000013315579e+01,4.34548754296402828245e-01,6.23781676413242114342e-01,NULL);
INSERT INTO "cycles" VALUES(1140,159,1797822661528208,'voltage',41,1,'cli:test',1,1,5.9625871784668959207e+02,1.60357950065252879319e+02,2.41503028684840437279e+01,2.40000000000000213162e-01,4.79999999999991544541e+00,4.38400000000025897878e+01,0.438342385267419,6.57462195923720460477e-01,NULL);
INSERT INTO "cycles" VALUES(1326,164,1797822661530885,'force',35,1,'cli:test',1,1,597.06085397541,1.6056351693819220827e+02,2.4342013003611388199e+01,2.40000000000000213162e-01,4.81999999999991501908e+00,43.8400000000026,4.52604449887115234396e-01,6.54878847413214670858e-01,NULL);
INSERT INTO "cycles" VALUES(1512,165,1797822661530972,'plain',47,1,'cli:test',1,1,5.98466131066510911287e+02,1.61405715451882826984e+02,2.47289210004834423281e+01,2.20000000000000195399e-01,4.87999999999991374011e+00,43.8000000000026,4.29079380277471778004e-01,6.24593363695497338916e-01,NULL);
CREATE TABLE events (
    id INTEGER PRIMARY KEY, serial INTEGER NOT NULL, time_us INTEGER NOT NULL, target TEXT NOT NULL,
    kind TEXT NOT NULL, name TEXT NOT NULL, code INTEGER, master TEXT NOT NULL, text TEXT NOT NULL,
    count INTEGER NOT NULL
);
INSERT INTO "events" VALUES(110,166,1797822761041062,'','service','started',NULL,'','0.1.0',1);
INSERT INTO "events" VALUES(210,167,1797822761044677,'','service','stopped',NULL,'','',1);
CREATE TABLE maintenance (
    id INTEGER PRIMARY KEY, serial INTEGER NOT NULL, time_us INTEGER NOT NULL, target TEXT NOT NULL,
    kind TEXT NOT NULL, name TEXT NOT NULL, code INTEGER, master TEXT NOT NULL, text TEXT NOT NULL,
    count INTEGER NOT NULL
);
INSERT INTO "maintenance" VALUES(311,2,1797822654806081,'thermometer','maintenance','calibrated',NULL,'cli:test','transformation -3.819 to 3.852, capacitance 0.9108 to 1.012, resistance 0.8748 to 1.068, heat_loss 0.913 to 1.221, heat_capacity 0.7038 to 0.8548; from log.csv',1);
INSERT INTO "maintenance" VALUES(576,3,1797822655544598,'force','maintenance','calibrated',NULL,'cli:test','capacitance 0.9551 to 1.06, resistance 0.8955 to 1.162, heat_loss 0.6793 to 1.188, heat_capacity 0.6126 to 1.47; from log.csv',1);
INSERT INTO "maintenance" VALUES(789,4,1797822656018029,'voltage','maintenance','calibrated',NULL,'cli:test','capacitance 0.9583 to 1.063, resistance 0.8878 to 1.102; from log.csv',1);
INSERT INTO "maintenance" VALUES(1088,5,1797822656713096,'light','maintenance','calibrated',NULL,'cli:test','transformation -6.293 to 0.5648, capacitance 0.9052 to 1.008, resistance 0.905 to 1.117, heat_loss 0.9573 to 1.273, heat_capacity 0.8763 to 1.065; from log.csv',1);
INSERT INTO "maintenance" VALUES(1389,6,1797822657257862,'stated','maintenance','calibrated',NULL,'cli:test','transformation -3.118 to 4.012, capacitance 0.9784 to 1.089, resistance 0.9549 to 1.166, heat_loss 0.8634 to 1.152, heat_capacity 0.8996 to 1.092; from log.csv',1);
INSERT INTO "maintenance" VALUES(1686,7,1797822657968312,'mixed','maintenance','calibrated',NULL,'cli:test','transformation -5.374 to 2.636, capacitance 0.9104 to 1.01, resistance 0.8998 to 1.09, heat_loss 0.8572 to 1.129, heat_capacity 0.8714 to 1.054; from log.csv',1);
INSERT INTO "maintenance" VALUES(1901,8,1797822658318144,'handbook','maintenance','calibrated',NULL,'cli:test','capacitance 0.9526 to 1.064, resistance 0.8855 to 1.088; from log.csv',1);
CREATE TABLE refusals (
    id INTEGER PRIMARY KEY, serial INTEGER NOT NULL, time_us INTEGER NOT NULL, target TEXT NOT NULL,
    kind TEXT NOT NULL, name TEXT NOT NULL, code INTEGER, master TEXT NOT NULL, text TEXT NOT NULL,
    count INTEGER NOT NULL
);
CREATE TABLE samples (
    id INTEGER PRIMARY KEY, serial INTEGER NOT NULL, time_us INTEGER NOT NULL, target TEXT NOT NULL,
    times BLOB NOT NULL, signals BLOB NOT NULL
);
CREATE TABLE traces (
    id INTEGER PRIMARY KEY, serial INTEGER NOT NULL, time_us INTEGER NOT NULL, target TEXT NOT NULL,
    times BLOB NOT NULL, signals BLOB NOT NULL
);
CREATE INDEX cycles_by_target ON cycles (target);
CREATE INDEX events_by_time ON events (time_us);
CREATE INDEX commands_by_time ON commands (time_us);
CREATE INDEX refusals_by_time ON refusals (time_us);
CREATE INDEX maintenance_by_time ON maintenance (time_us);
CREATE INDEX traces_by_serial ON traces (target, serial);
CREATE INDEX traces_by_time ON traces (target, time_us);
CREATE INDEX samples_by_time ON samples (target, time_us);
COMMIT;
