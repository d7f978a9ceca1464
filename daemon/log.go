package daemon

import (
	"io"
	"log/slog"

	"accountserver/daemon/config"
)

// NewLogger returns the logger that the configuration asks for.
func NewLogger(to io.Writer, settings config.Log) *slog.Logger {
	var level slog.Level
	// The configuration has checked the name.
	_ = level.UnmarshalText([]byte(settings.Level))
	options := &slog.HandlerOptions{Level: level}
	if settings.Format == "json" {
		return slog.New(slog.NewJSONHandler(to, options))
	}
	return slog.New(slog.NewTextHandler(to, options))
}
