OPENQASM 2.0;
include "qelib1.inc";
qreg q[3];
rz(-pi/2) q[1];
rz(-pi/2) q[0];
