# The image "rankseek" comes first: run `docker build -t rankseek .` in a clone of rankseek.
FROM rankseek AS binary

FROM ann-benchmarks
COPY --from=binary /usr/local/bin/rankseek /usr/local/bin/rankseek
RUN pip install --no-cache-dir pyarrow && rankseek version
