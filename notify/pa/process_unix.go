//go:build unix

package pa

import (
	"os/exec"
	"syscall"
)

// killWithChildren makes canceling cmd stop whatever it has started, since a synthesizer is often a script.
func killWithChildren(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
}
