// Serve runs the example panel's pages for single sign-on, beside a daemon that was
// started by "make run". docs/guides/connect-an-application.md shows how to use it.
package main

import (
	"flag"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"time"

	"accountserver/client"
	"accountserver/client/examplepanel"
)

func main() {
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	addr := flag.String("addr", "127.0.0.1:4041", "where to listen")
	certFile := flag.String("tls-cert", "", "the panel's certificate; without it, the panel speaks plain HTTP, which will do on loopback or behind a proxy")
	certKeyFile := flag.String("tls-key", "", "the key of that certificate")
	url := flag.String("url", "https://127.0.0.1:4040", "the account server")
	caFile := flag.String("ca", "data/tls/ca.pem", "the CA of the account server's certificate; empty for the system's")
	keyFile := flag.String("key-file", "panel.key", "a file that holds an API key with the permission auth.login")
	flag.Parse()

	key, err := os.ReadFile(*keyFile)
	if err != nil {
		return fmt.Errorf("reading the panel's API key (choose another file with -key-file): %w", err)
	}
	accounts, err := client.New(client.Config{URLs: []string{*url}, CAFile: *caFile, Token: string(key), Attempts: 2, Timeout: 15 * time.Second})
	if err != nil {
		return err
	}
	pages, err := examplepanel.SignInPages(accounts)
	if err != nil {
		return err
	}
	socket, err := net.Listen("tcp", *addr)
	if err != nil {
		return err
	}
	log.Printf("serving /login and /logout on %s", socket.Addr())
	server := &http.Server{Handler: pages, ReadTimeout: 30 * time.Second, IdleTimeout: 2 * time.Minute}
	if *certFile != "" {
		return server.ServeTLS(socket, *certFile, *certKeyFile)
	}
	return server.Serve(socket)
}
