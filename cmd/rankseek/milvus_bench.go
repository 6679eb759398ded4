package main

import (
	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/bench"
)

// registerBench adds the flags by which `bench` reaches a Milvus server.
func (f *milvusFlags) registerBench(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.URI, "milvus", "", "`URI` of a Milvus server to measure too, in scratch collections that are removed afterwards")
	f.register(cmd, "milvus-")
}

func (f *milvusFlags) benchServer(cmd *cobra.Command) (bench.MilvusServer, error) {
	if !cmd.Flags().Changed("milvus") {
		return bench.MilvusServer{}, nil
	}
	if f.URI == "" {
		return bench.MilvusServer{}, usagef("--milvus needs a URI, such as http://127.0.0.1:19530")
	}
	c, err := f.config()
	return bench.MilvusServer{URI: c.URI, Token: c.Token, Database: c.Database, CAFile: c.CAFile, ServerName: c.ServerName}, err
}
