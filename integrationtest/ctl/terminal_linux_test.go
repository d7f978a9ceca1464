package ctl_test

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func openTerminal(t *testing.T) (keyboard, tty *os.File) {
	keyboard, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	h.Check(t, err)
	t.Cleanup(func() { keyboard.Close() })
	h.Check(t, unix.IoctlSetPointerInt(int(keyboard.Fd()), unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetInt(int(keyboard.Fd()), unix.TIOCGPTN)
	h.Check(t, err)
	tty, err = os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	h.Check(t, err)
	t.Cleanup(func() { tty.Close() })
	return keyboard, tty
}

func TestAtATerminal(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	keyboard, tty := openTerminal(t)
	sh := shell{t: t, s: s, stdin: tty}
	press := func(text string) {
		_, err := keyboard.WriteString(text)
		h.Check(t, err)
	}

	code := make(chan int, 1)
	go func() {
		code <- sh.start(t.Context(), io.Discard, io.Discard, strings.Fields("user create mira --ask-password")...)
	}()
	h.Eventually(t, func() error {
		if state, err := unix.IoctlGetTermios(int(keyboard.Fd()), unix.TCGETS); err != nil || state.Lflag&unix.ECHO != 0 {
			return errors.Join(errors.New("a password would be shown"), err)
		}
		return nil
	})
	press(h.Password + "\n" + h.Password + "\n")
	h.Equal(t, "exit code", <-code, 0)
	h.Must(t, s.Admin(), api.AuthCheck, api.AuthCheckRequest{Username: "mira", Password: h.Password})
	press("one password\nanother\n")
	h.Contains(t, sh.fails(2, "user create ida --ask-password"), "the two differ")

	press("\n")
	h.Contains(t, sh.fails(1, "user delete mira"), `"user delete mira" cannot be undone`, "nothing was changed")
	sh.ok("user get mira")
	press("y\n")
	sh.ok("user delete mira")
	sh.fails(3, "user get mira")
}

func TestAnImportShowsItsProgressOnlyAtATerminal(t *testing.T) {
	t.Parallel()
	sh := shell{t: t, s: h.Start(t, h.Options{})}.piping("name\nmira\n")
	monitor, tty := openTerminal(t)
	var shown screen
	// It ends with an error, when the terminal is closed.
	go func() { _, _ = io.Copy(&shown, monitor) }()
	h.Equal(t, "exit code", sh.start(t.Context(), tty, tty, "import", "-"), 0)
	shown.await(t, "1 created")
	h.Contains(t, shown.String(), "Importing", "99%")
	// The bar is wiped before the report, which starts its line.
	h.Contains(t, shown.String(), " \r1 rows of csv")

	_, told := sh.piping("name\nida\n").run(0, "import -")
	h.Equal(t, "standard error without a terminal", told, "")
}
