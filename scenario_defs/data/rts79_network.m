function mpc = rts79_network
% The 24-bus network of the "IEEE Reliability Test System", IEEE Trans. Power Apparatus and Systems 98(6), 1979.
%
% Published there: the peak loads, the units with their buses and reactive limits, the reactor at bus 6, the condenser at
% bus 14, and each branch's impedance, charging and continuous rating.
% Published with MATPOWER's edition of the system: the voltage setpoints, and the transformers' ratios.
% Assumed: a constant cost for each kind of unit, no minimum output, one area, and a band of 0.95 to 1.05 p.u.

% The buses that have load: bus, MW, MVAr.
loads = [
   1  108  22
   2   97  20
   3  180  37
   4   74  15
   5   71  14
   6  136  28
   7  125  25
   8  171  35
   9  175  36
  10  195  40
  13  265  54
  14  194  39
  15  317  64
  16  100  20
  18  333  68
  19  181  37
  20  128  26
];

% Each unit: bus, MW, least and most MVAr, setpoint in p.u., and cost per MWh.
units = [
   1   20    0   10  1.035    130
   1   20    0   10  1.035    130
   1   76  -25   30  1.035     17
   1   76  -25   30  1.035     17
   2   20    0   10  1.035    130
   2   20    0   10  1.035    130
   2   76  -25   30  1.035     17
   2   76  -25   30  1.035     17
   7  100    0   60  1.025     49
   7  100    0   60  1.025     49
   7  100    0   60  1.025     49
  13  197    0   80  1.020     50
  13  197    0   80  1.020     50
  13  197    0   80  1.020     50
  14    0  -50  200  0.980      0
  15   12    0    6  1.014     57
  15   12    0    6  1.014     57
  15   12    0    6  1.014     57
  15   12    0    6  1.014     57
  15   12    0    6  1.014     57
  15  155  -50   80  1.014     13
  16  155  -50   80  1.017     13
  18  400  -50  200  1.050    4.5
  21  400  -50  200  1.050    4.5
  22   50  -10   16  1.050      0
  22   50  -10   16  1.050      0
  22   50  -10   16  1.050      0
  22   50  -10   16  1.050      0
  22   50  -10   16  1.050      0
  22   50  -10   16  1.050      0
  23  155  -50   80  1.050     13
  23  155  -50   80  1.050     13
  23  350  -25  150  1.050     13
];

% Each branch: from, to, R, X and charging in p.u., MVA, and ratio.
lines = [
   1   2  0.0026  0.0139  0.4611  175  1.00
   1   3  0.0546  0.2112  0.0572  175  1.00
   1   5  0.0218  0.0845  0.0229  175  1.00
   2   4  0.0328  0.1267  0.0343  175  1.00
   2   6  0.0497  0.1920  0.0520  175  1.00
   3   9  0.0308  0.1190  0.0322  175  1.00
   3  24  0.0023  0.0839  0.0000  400  1.03
   4   9  0.0268  0.1037  0.0281  175  1.00
   5  10  0.0228  0.0883  0.0239  175  1.00
   6  10  0.0139  0.0605  2.4590  175  1.00
   7   8  0.0159  0.0614  0.0166  175  1.00
   8   9  0.0427  0.1651  0.0447  175  1.00
   8  10  0.0427  0.1651  0.0447  175  1.00
   9  11  0.0023  0.0839  0.0000  400  1.03
   9  12  0.0023  0.0839  0.0000  400  1.03
  10  11  0.0023  0.0839  0.0000  400  1.02
  10  12  0.0023  0.0839  0.0000  400  1.02
  11  13  0.0061  0.0476  0.0999  500  1.00
  11  14  0.0054  0.0418  0.0879  500  1.00
  12  13  0.0061  0.0476  0.0999  500  1.00
  12  23  0.0124  0.0966  0.2030  500  1.00
  13  23  0.0111  0.0865  0.1818  500  1.00
  14  16  0.0050  0.0389  0.0818  500  1.00
  15  16  0.0022  0.0173  0.0364  500  1.00
  15  21  0.0063  0.0490  0.1030  500  1.00
  15  21  0.0063  0.0490  0.1030  500  1.00
  15  24  0.0067  0.0519  0.1091  500  1.00
  16  17  0.0033  0.0259  0.0545  500  1.00
  16  19  0.0030  0.0231  0.0485  500  1.00
  17  18  0.0018  0.0144  0.0303  500  1.00
  17  22  0.0135  0.1053  0.2212  500  1.00
  18  21  0.0033  0.0259  0.0545  500  1.00
  18  21  0.0033  0.0259  0.0545  500  1.00
  19  20  0.0051  0.0396  0.0833  500  1.00
  19  20  0.0051  0.0396  0.0833  500  1.00
  20  23  0.0028  0.0216  0.0455  500  1.00
  20  23  0.0028  0.0216  0.0455  500  1.00
  21  22  0.0087  0.0678  0.1424  500  1.00
];

define_constants;
mpc.version = '2';
mpc.baseMVA = 100;

mpc.bus = zeros(24, 13);
mpc.bus(:, BUS_I) = 1:24;
mpc.bus(:, [BUS_TYPE BUS_AREA VM ZONE]) = 1;
mpc.bus([1 2 7 14 15 16 18 21 22 23], BUS_TYPE) = PV;
mpc.bus(13, BUS_TYPE) = REF;
mpc.bus(loads(:, 1), [PD QD]) = loads(:, 2:3);
mpc.bus(6, BS) = -100;
mpc.bus(1:10, BASE_KV) = 138;
mpc.bus(11:24, BASE_KV) = 230;
mpc.bus(:, VMAX) = 1.05;
mpc.bus(:, VMIN) = 0.95;

mpc.gen = zeros(33, 10);
mpc.gen(:, [GEN_BUS PMAX QMIN QMAX VG]) = units(:, 1:5);
mpc.gen(:, PG) = units(:, 2) * 2850 / 3405;
mpc.gen(:, MBASE) = 100;
mpc.gen(:, GEN_STATUS) = 1;

mpc.gencost = zeros(33, 6);
mpc.gencost(:, MODEL) = POLYNOMIAL;
mpc.gencost(:, NCOST) = 2;
mpc.gencost(:, COST) = units(:, 6);

mpc.branch = zeros(38, 13);
mpc.branch(:, [F_BUS T_BUS BR_R BR_X BR_B RATE_A TAP]) = lines;
mpc.branch(:, BR_STATUS) = 1;
