OPENQASM 2.0;
include "qelib1.inc";
gate xy(theta) a,b { cx a,b; h a; crz(theta) b,a; h a; cx a,b; }
qreg q[2];
xy(-pi/2) q[0],q[1];
