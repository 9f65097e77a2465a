function mpc = by_runopf
%BY_RUNOPF

%% MATPOWER Case Format : Version 2
mpc.version = '2';

%%-----  Power Flow Data  -----%%
%% system MVA base
mpc.baseMVA = 100;

%% bus data
%	bus_i	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin	lam_P	lam_Q	mu_Vmax	mu_Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1.04694802	0	110	1	1.08	0.94	17.6277	-0.0000	0.0000	0.0000;
	2	2	35	12	0	0	1	1.07999979	-0.324560397	110	1	1.08	0.94	32.3501	5.2492	1702.1785	0.0000;
	3	1	120	40	1	8	1	1.00056988	-5.07666764	110	1	1.08	0.94	64.5105	16.7735	0.0000	0.0000;
	4	1	70	22	0	0	1	1.02840292	-5.34775436	110	1	1.08	0.94	52.2300	12.3871	0.0000	0.0000;
];

%% generator data
%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin	Pc1	Pc2	Qc1min	Qc1max	Qc2min	Qc2max	ramp_agc	ramp_10	ramp_30	ramp_q	apf	mu_Pmax	mu_Pmin	mu_Qmax	mu_Qmin
mpc.gen = [
	1	90.6914424	-9.77016262	120	-80	1.04694802	100	1	260	10	0	0	0	0	0	0	0	0	0	0	0	0.0000	0.0000	0.0000	0.0000;
	2	139.167607	89.9999334	90	-60	1.07999979	100	1	180	0	0	0	0	0	0	0	0	0	0	0	0	0.0000	0.0000	5.2492	0.0000;
];

%% branch data
%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax	Pf	Qf	Pt	Qt	mu_Sf	mu_St	mu_angmin	mu_angmax
mpc.branch = [
	1	2	0.015	0.09	0.03	0	0	0	0	0	1	-360	360	0.6927	-40.1878	-0.4894	38.0142	0.0000	0.0000	0.0000	0.0000;
	1	3	0.02	0.11	0.02	95	0	0	0	0	1	-360	360	89.9987	30.4176	-88.3396	-23.3896	63.6177	0.0000	0.0000	0.0000;
	2	4	0.018	0.1	0.02	120	0	0	0	0	1	-360	360	104.6570	39.9857	-102.7053	-31.3673	0.0000	0.0000	0.0000	0.0000;
	3	4	0.004	0.07	0	80	0	0	0.98	1.5	1	-360	360	-32.6616	-8.6013	32.7053	9.3673	0.0000	0.0000	0.0000	0.0000;
];

%%-----  OPF Data  -----%%
%% generator cost data
%	1	startup	shutdown	n	x1	y1	...	xn	yn
%	2	startup	shutdown	n	c(n-1)	...	c0
mpc.gencost = [
	2	0	0	3	0.02	14	100;
	2	0	0	3	0.03	24	60;
];
