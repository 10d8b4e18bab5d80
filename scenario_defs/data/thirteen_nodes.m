function mpc = thirteen_nodes
% An assumed 33 kV feeder of 13 nodes, with the substation at node 1. The scenario adds the loads.

% Each row is a line: from, to, km.
feeder = [
   1   2  4
   2   3  3
   3   4  3
   2   5  3
   5   6  3
   6   7  3
   1   8  4
   8   9  3
   9  10  3
   8  11  3
  11  12  3
  12  13  3
];
kv = 33;
ohms_per_km = [0.17 0.36];

define_constants;
mpc.version = '2';
mpc.baseMVA = 10;

mpc.bus = ones(13, 13);
mpc.bus(:, BUS_I) = 1:13;
mpc.bus(1, BUS_TYPE) = REF;
mpc.bus(:, [PD QD GS BS VA]) = 0;
mpc.bus(:, BASE_KV) = kv;
mpc.bus(:, VMAX) = 1.05;
mpc.bus(:, VMIN) = 0.95;

mpc.branch = zeros(12, 13);
mpc.branch(:, [F_BUS T_BUS]) = feeder(:, 1:2);
mpc.branch(:, BR_R) = feeder(:, 3) * ohms_per_km(1) * mpc.baseMVA / kv^2;
mpc.branch(:, BR_X) = feeder(:, 3) * ohms_per_km(2) * mpc.baseMVA / kv^2;
mpc.branch(:, BR_STATUS) = 1;

% bus, Pg, Qg, Qmax, Qmin, Vg, mBase, status, Pmax, Pmin
mpc.gen = [1 0 0 30 -30 1 10 1 30 0];
