function mpc = baran_wu_33
% The 33-bus, 12.66 kV feeder of M. E. Baran and F. F. Wu, "Network reconfiguration in distribution systems for
% loss reduction and load balancing", IEEE Trans. Power Delivery 4(2), 1989. Its five tie lines are open, and left out.
% Impedances and loads are published. The 10 MW supply at 20 per MWh and the 0.9-1.1 p.u. band are assumed.

% Each row is a line and the load at its far end: from, to, R and X in ohms, P in kW, Q in kvar.
feeder = [
   1   2  0.0922  0.0470  100   60
   2   3  0.4930  0.2511   90   40
   3   4  0.3660  0.1864  120   80
   4   5  0.3811  0.1941   60   30
   5   6  0.8190  0.7070   60   20
   6   7  0.1872  0.6188  200  100
   7   8  0.7114  0.2351  200  100
   8   9  1.0300  0.7400   60   20
   9  10  1.0440  0.7400   60   20
  10  11  0.1966  0.0650   45   30
  11  12  0.3744  0.1238   60   35
  12  13  1.4680  1.1550   60   35
  13  14  0.5416  0.7129  120   80
  14  15  0.5910  0.5260   60   10
  15  16  0.7463  0.5450   60   20
  16  17  1.2890  1.7210   60   20
  17  18  0.7320  0.5740   90   40
   2  19  0.1640  0.1565   90   40
  19  20  1.5042  1.3554   90   40
  20  21  0.4095  0.4784   90   40
  21  22  0.7089  0.9373   90   40
   3  23  0.4512  0.3083   90   50
  23  24  0.8980  0.7091  420  200
  24  25  0.8960  0.7011  420  200
   6  26  0.2030  0.1034   60   25
  26  27  0.2842  0.1447   60   25
  27  28  1.0590  0.9337   60   20
  28  29  0.8042  0.7006  120   70
  29  30  0.5075  0.2585  200  600
  30  31  0.9744  0.9630  150   70
  31  32  0.3105  0.3619  210  100
  32  33  0.3410  0.5302   60   40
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
