OPENQASM 2.0;
include "qelib1.inc";
qreg q[2];
u3(1.8545904360032373,pi/2,0) q[0];
cx q[0],q[1];
