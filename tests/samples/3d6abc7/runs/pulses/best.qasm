OPENQASM 2.0;
include "qelib1.inc";
gate swap a,b { cx a,b; cx b,a; cx a,b; }
qreg q[2];
u3(pi/2,0,pi) q[0];
rz(0.35372327232670653) q[1];
cu1(pi/2) q[0],q[1];
u3(pi/2,0,2.7878693812630866) q[1];
swap q[0],q[1];
