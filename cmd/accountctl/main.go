// Command accountctl is the command line of the account server.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"accountserver/cli"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	code := cli.Run(ctx, cli.Process(), os.Args[1:])
	stop()
	os.Exit(code)
}
