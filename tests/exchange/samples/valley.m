function mpc = valley
% A made-up network for the tests.
mpc.version = '2';
mpc.baseMVA = 100;
%	bus_i	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	101	3	0	0	0	0	1	1	0	345	1	1.1	0.9;
	102	1	50	0	0	0	1	1	0	345	1	1.1	0.9;
	205	1	100	0	0	0	2	1	0	345	1	1.1	0.9;
	206	1	300	0	0	0	2	1	0	138	1	1.1	0.9;
	7	1	0	0	0	0	2	1	0	138	1	1.1	0.9;
];
mpc.gen = [
	101	450	0	100	-100	1	100	1	900	0;
];
%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	101	102	0.001	0.02	0	500	600	700	0	0	0	-360	360;
	102	101	0.001	0.02	0	500	600	700	0	0	1	-360	360;
	101	205	0.001	0.05	0	400	0	480	0	0	1	-360	360;
	102	205	0	-0.01	0	0	0	0	1.1	0	1	-360	360;
	205	206	0	0.1	0	300	330	360	0.95	10	1	-360	360;
];
mpc.dcline = [
	101	206	1	10	9	0	0	1	1	0	100	0	0	0	0	0	0;
];
%column_names%	f_bus	t_bus	br_x	rate_a	tap	br_status	construction_cost
mpc.ne_branch = [
	206	7	0.2	150	0	1	12500000.10;
	206	7	0.2	150	0	0	9000000;
	101	206	0.1	0	1.05	1	80000000;
];
mpc.bus_name = {
	'MILL, NORTH';
	'O''NEIL 50%';
	'PEÑA';
	'TOWN';
	'NEW SITE';
};
