OPENQASM 2.0;
include "qelib1.inc";
qreg q[2];
u3(0,0,-3*pi/4) q[1];
u3(0,0,-3*pi/4) q[0];
cx q[0],q[1];
u3(0,0,3*pi/4) q[1];
