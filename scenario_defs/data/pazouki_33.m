function mpc = pazouki_33
% Baran and Wu's 33-bus feeder (IEEE Trans. Power Delivery 4(2), 1989) with the loads of Pazouki et al.'s Table 1.
% Impedances, and the active loads of buses 2 to 25, are published. Those of buses 26 to 33 are assumed to be
% 0.357 of Baran and Wu's, like most of the others, and each reactive load to keep Baran and Wu's power factor.

% Each row is a line and the load at its far end: from, to, R and X in ohms, P in kW, Q in kvar.
feeder = [
   1   2  0.0922  0.0470   36.0   21.6
   2   3  0.4930  0.2511  185.3   82.4
   3   4  0.3660  0.1864   42.8   28.5
   4   5  0.3811  0.1941   21.4   10.7
   5   6  0.8190  0.7070   21.4    7.1
   6   7  0.1872  0.6188    7.1    3.5
   7   8  0.7114  0.2351   72.0   36.0
   8   9  1.0300  0.7400   21.4    7.1
   9  10  1.0440  0.7400   21.4    7.1
  10  11  0.1966  0.0650   16.0   10.7
  11  12  0.3744  0.1238  354.0  206.5
  12  13  1.4680  1.1550   21.0   12.2
  13  14  0.5416  0.7129   42.8   28.5
  14  15  0.5910  0.5260   21.4    3.6
  15  16  0.7463  0.5450   21.4    7.1
  16  17  1.2890  1.7210   21.4    7.1
  17  18  0.7320  0.5740   32.1   14.3
   2  19  0.1640  0.1565   32.1   14.3
  19  20  1.5042  1.3554   32.1   14.3
  20  21  0.4095  0.4784   32.1   14.3
  21  22  0.7089  0.9373  253.0  112.4
   3  23  0.4512  0.3083   32.1   17.8
  23  24  0.8980  0.7091  151.2   72.0
  24  25  0.8960  0.7011  593.2  282.5
   6  26  0.2030  0.1034   21.4    8.9
  26  27  0.2842  0.1447   21.4    8.9
  27  28  1.0590  0.9337   21.4    7.1
  28  29  0.8042  0.7006   42.8   25.0
  29  30  0.5075  0.2585   71.4  214.2
  30  31  0.9744  0.9630   53.5   25.0
  31  32  0.3105  0.3619   75.0   35.7
  32  33  0.3410  0.5302   21.4   14.3
];
kv = 12.66;

define_constants;
mpc.version = '2';
mpc.baseMVA = 10;

mpc.bus = zeros(33, 13);
mpc.bus(:, BUS_I) = 1:33;
mpc.bus(:, [BUS_TYPE BUS_AREA VM ZONE]) = 1;
mpc.bus(1, BUS_TYPE) = REF;
mpc.bus(2:33, [PD QD]) = feeder(:, 5:6) / 1000;
mpc.bus(:, BASE_KV) = kv;
mpc.bus(:, VMAX) = 1.1;
mpc.bus(:, VMIN) = 0.9;

mpc.branch = zeros(32, 13);
mpc.branch(:, [F_BUS T_BUS]) = feeder(:, 1:2);
mpc.branch(:, [BR_R BR_X]) = feeder(:, 3:4) * mpc.baseMVA / kv^2;
mpc.branch(:, BR_STATUS) = 1;

% bus, Pg, Qg, Qmax, Qmin, Vg, mBase, status, Pmax, Pmin
mpc.gen = [1 0 0 10 -10 1 10 1 10 0];
mpc.gencost = [POLYNOMIAL 0 0 2 20 0];
