function mpc = by_runpf
%BY_RUNPF

%% MATPOWER Case Format : Version 2
mpc.version = '2';

%%-----  Power Flow Data  -----%%
%% system MVA base
mpc.baseMVA = 100;

%% bus data
%	bus_i	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1.03	0	110	1	1.08	0.94;
	2	2	35	12	0	0	1	1.02	-2.90907762	110	1	1.08	0.94;
	3	1	120	40	1	8	1	0.962808301	-6.49520608	110	1	1.08	0.94;
	4	1	70	22	0	0	1	0.981798116	-7.45572507	110	1	1.08	0.94;
];

%% generator data
%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin	Pc1	Pc2	Qc1min	Qc1max	Qc2min	Qc2max	ramp_agc	ramp_10	ramp_30	ramp_q	apf
mpc.gen = [
	1	170.552504	48.8946892	120	-80	1.03	100	1	260	10	0	0	0	0	0	0	0	0	0	0	0;
	2	60	36.3974674	90	-60	1.02	100	1	180	0	0	0	0	0	0	0	0	0	0	0	0;
];

%% branch data
%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax	Pf	Qf	Pt	Qt
mpc.branch = [
	1	2	0.015	0.09	0.03	0	0	0	0	0	1	-360	360	59.7422	1.4004	-59.2363	-1.5169;
	1	3	0.02	0.11	0.02	95	0	0	0	0	1	-360	360	110.8103	47.4943	-108.0511	-34.3062;
	2	4	0.018	0.1	0.02	120	0	0	0	0	1	-360	360	84.2363	25.9144	-82.8829	-20.4002;
	3	4	0.004	0.07	0	80	0	0	0.98	1.5	1	-360	360	-12.8759	1.7222	12.8829	-1.5998;
];

%%-----  OPF Data  -----%%
%% generator cost data
%	1	startup	shutdown	n	x1	y1	...	xn	yn
%	2	startup	shutdown	n	c(n-1)	...	c0
mpc.gencost = [
	2	0	0	3	0.02	14	100;
	2	0	0	3	0.03	24	60;
];
