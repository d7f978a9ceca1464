package daemon

import (
	"context"
	"io"
	"log/slog"
	"sync/atomic"

	"accountserver/daemon/config"
)

// NewLogger returns the logger that the configuration asks for. A reload can change its level and format.
func NewLogger(to io.Writer, settings config.Log) *slog.Logger {
	chosen := new(logSettings)
	options := &slog.HandlerOptions{Level: &chosen.level}
	log := slog.New(logHandler{chosen, slog.NewTextHandler(to, options), slog.NewJSONHandler(to, options)})
	configureLog(log, settings)
	return log
}

// configureLog leaves a logger alone that NewLogger did not make.
func configureLog(log *slog.Logger, settings config.Log) {
	if h, ours := log.Handler().(logHandler); ours {
		// The configuration has checked the name.
		_ = h.settings.level.UnmarshalText([]byte(settings.Level))
		h.settings.asJSON.Store(settings.Format == "json")
	}
}

type logSettings struct {
	level  slog.LevelVar
	asJSON atomic.Bool
}

// logHandler writes each record in the format that is chosen at that moment.
type logHandler struct {
	settings   *logSettings
	text, json slog.Handler
}

func (h logHandler) Enabled(_ context.Context, level slog.Level) bool {
	return level >= h.settings.level.Level()
}

func (h logHandler) Handle(ctx context.Context, record slog.Record) error {
	if h.settings.asJSON.Load() {
		return h.json.Handle(ctx, record)
	}
	return h.text.Handle(ctx, record)
}

func (h logHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return logHandler{h.settings, h.text.WithAttrs(attrs), h.json.WithAttrs(attrs)}
}

func (h logHandler) WithGroup(name string) slog.Handler {
	return logHandler{h.settings, h.text.WithGroup(name), h.json.WithGroup(name)}
}
