# docker build -f conf/Dockerfile -t IMAGE .
#
# Spark's own Python image has Python 3.10, which is too old, so Spark is copied into a later one.
# Name the version of Spark that submits the job. For s3a:, add hadoop-aws to /opt/spark/jars.
ARG SPARK=4.0.1
FROM apache/spark:${SPARK}-python3 AS spark

FROM python:3.12-slim-bookworm
RUN apt-get update \
    && apt-get install -y --no-install-recommends openjdk-17-jre-headless libnss-wrapper procps tini \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 185 --create-home spark
COPY --from=spark --chown=spark /opt/spark /opt/spark
COPY --from=spark /opt/entrypoint.sh /opt/entrypoint.sh
COPY . /opt/ibm1-spark
RUN pip install --no-cache-dir /opt/ibm1-spark && pip uninstall --yes pyspark py4j
ENV SPARK_HOME=/opt/spark
WORKDIR /opt/spark/work-dir
USER 185
ENTRYPOINT ["/opt/entrypoint.sh"]
