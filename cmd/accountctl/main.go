// Command accountctl is the command line of the account server.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"accountserver/internal/ctl"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	code := ctl.Run(ctx, ctl.Process(), os.Args[1:])
	stop()
	os.Exit(code)
}
