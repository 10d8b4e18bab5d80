function mpc = tiny
mpc.baseMVA = 10;
mpc.bus = [1 3 0 0 0 0 1 1 0 20/sqrt(4) 1 1.1 0.9; 7, 1, 500 -50 0 0 1 1 0 10 1 1.1 ...
  0.9];
mpc.gen = [1 0 0 9 -9 1.02 10 1 9 0];
mpc.branch = [1 7 2 1 - 0.5 0 0 0 0 0 0 1 -360 360];
mpc.gencost = [1 0 0 2 0 0 9 90];
mpc.dcline = [1 7 0 0 0];
mpc.bus_name = {'it''s'; 'b'};
%{
%}
[PQ, PV, ~] = idx_bus;
define_constants;
k = ones(size(mpc.bus, 1), 2)';
mpc.bus(2:end, PD:QD) = mpc.bus(2:end, [PD QD]) ./ 1e3 .^ k(1, :);
mpc.gen(2, :) = mpc.gen(1, :); mpc.gen(2, :) = [];
if 0, disp(k); end
