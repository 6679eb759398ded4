package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/internal/milvusconn"
)

func newMilvusCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "milvus", Short: "Import a Milvus collection, or answer its searches at any offset"}
	cmd.AddCommand(newMilvusImportCommand(), newMilvusServeCommand())
	return cmd
}

// milvusFlags say how to reach a Milvus server.
type milvusFlags struct {
	milvusconn.Config
	tokenFile, user, password string
}

// register adds the flags, but for the URI. Their names begin with prefix.
func (f *milvusFlags) register(cmd *cobra.Command, prefix string) {
	flags := cmd.Flags()
	flags.StringVar(&f.Database, prefix+"database", "", "the Milvus database (default: the URI's path, or \"default\")")
	flags.StringVar(&f.Token, prefix+"token", "", "an API key or user:password; MILVUS_TOKEN keeps it out of the process list")
	flags.StringVar(&f.tokenFile, prefix+"token-file", "", "a `file` that holds the token")
	flags.StringVar(&f.user, prefix+"user", "", "a Milvus user, in place of a token")
	flags.StringVar(&f.password, prefix+"password", "", "that user's password; MILVUS_PASSWORD keeps it out of the process list")
	flags.StringVar(&f.CAFile, prefix+"tls-ca", "", "trust the certificates in this PEM `file` when connecting to Milvus; implies TLS")
	flags.StringVar(&f.ServerName, prefix+"tls-server-name", "", "the name in Milvus's certificate, if not the URI's host; implies TLS")
	cmd.MarkFlagsMutuallyExclusive(prefix+"token", prefix+"token-file", prefix+"user")
}

// registerRequired adds the flags of a command that is about Milvus alone.
func (f *milvusFlags) registerRequired(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.URI, "uri", "", "the server: http://host:19530, or https://host:port for TLS")
	f.register(cmd, "")
}

func (f *milvusFlags) config() (milvusconn.Config, error) {
	config := f.Config
	switch {
	case config.URI == "":
		return config, usagef("the server's address is missing: pass --uri, such as http://127.0.0.1:19530")
	case f.password != "" && f.user == "":
		return config, usagef("a password needs a user")
	case f.user != "":
		password := f.password
		if password == "" {
			password = os.Getenv("MILVUS_PASSWORD")
		}
		if password == "" {
			return config, usagef("a user needs a password: set MILVUS_PASSWORD")
		}
		config.Token = f.user + ":" + password
	case f.tokenFile != "":
		text, err := os.ReadFile(f.tokenFile)
		if err != nil {
			return config, err
		}
		if config.Token = strings.TrimSpace(string(text)); config.Token == "" {
			return config, fmt.Errorf("%s holds no token", f.tokenFile)
		}
	}
	end, err := config.Endpoint()
	if err != nil {
		return config, usagef("%v", err)
	}
	if end.Token == "" {
		config.Token = os.Getenv("MILVUS_TOKEN")
	}
	return config, nil
}
