function mpc = by_rundcopf
%BY_RUNDCOPF

%% MATPOWER Case Format : Version 2
mpc.version = '2';

%%-----  Power Flow Data  -----%%
%% system MVA base
mpc.baseMVA = 100;

%% bus data
%	bus_i	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin	lam_P	lam_Q	mu_Vmax	mu_Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	110	1	1.08	0.94	18.5486	0.0000	0.0000	0.0000;
	2	2	35	12	0	0	1	1	-0.965086602	110	1	1.08	0.94	30.7371	0.0000	0.0000	0.0000;
	3	1	120	40	1	8	1	1	-5.98740896	110	1	1.08	0.94	53.5701	0.0000	0.0000	0.0000;
	4	1	70	22	0	0	1	1	-6.46548144	110	1	1.08	0.94	44.2798	0.0000	0.0000	0.0000;
];

%% generator data
%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin	Pc1	Pc2	Qc1min	Qc1max	Qc2min	Qc2max	ramp_agc	ramp_10	ramp_30	ramp_q	apf	mu_Pmax	mu_Pmin	mu_Qmax	mu_Qmin
mpc.gen = [
	1	113.715488	0	120	-80	1.03	100	1	260	10	0	0	0	0	0	0	0	0	0	0	0	0.0000	0.0000	0.0000	0.0000;
	2	112.284512	0	90	-60	1.02	100	1	180	0	0	0	0	0	0	0	0	0	0	0	0	0.0000	0.0000	0.0000	0.0000;
];

%% branch data
%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax	Pf	Qf	Pt	Qt	mu_Sf	mu_St	mu_angmin	mu_angmax
mpc.branch = [
	1	2	0.015	0.09	0.03	0	0	0	0	0	1	-360	360	18.7155	0.0000	-18.7155	0.0000	0.0000	0.0000	0.0000	0.0000;
	1	3	0.02	0.11	0.02	95	0	0	0	0	1	-360	360	95.0000	0.0000	-95.0000	0.0000	49.9185	0.0000	0.0000	0.0000;
	2	4	0.018	0.1	0.02	120	0	0	0	0	1	-360	360	96.0000	0.0000	-96.0000	0.0000	0.0000	0.0000	0.0000	0.0000;
	3	4	0.004	0.07	0	80	0	0	0.98	1.5	1	-360	360	-26.0000	0.0000	26.0000	0.0000	0.0000	0.0000	0.0000	0.0000;
];

%%-----  OPF Data  -----%%
%% generator cost data
%	1	startup	shutdown	n	x1	y1	...	xn	yn
%	2	startup	shutdown	n	c(n-1)	...	c0
mpc.gencost = [
	2	0	0	3	0.02	14	100;
	2	0	0	3	0.03	24	60;
];
