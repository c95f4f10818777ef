OPENQASM 2.0;
include "qelib1.inc";
qreg q[2];
u3(pi/2,0,7*pi/8) q[1];
cx q[1],q[0];
