OPENQASM 2.0;
include "qelib1.inc";
gate swap a,b { cx a,b; cx b,a; cx a,b; }
qreg q[2];
ry(-pi/2) q[0];
cu1(pi/2) q[0],q[1];
u1(pi) q[1];
u1(pi) q[0];
ry(pi/2) q[1];
swap q[0],q[1];
