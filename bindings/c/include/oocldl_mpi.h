/* Lends oocldl the MPI that this file is compiled with. The library itself links to none. */

#ifndef OOCLDL_MPI_H
#define OOCLDL_MPI_H

#include <mpi.h>
#include <stdlib.h>

#include "oocldl.h"

static inline int32_t oocldl_mpi_start_send(void *context, int32_t to, const void *bytes, int32_t length,
                                            void **request) {
  *request = malloc(sizeof(MPI_Request));
  if (!*request) return MPI_ERR_NO_MEM;
  return MPI_Isend(bytes, length, MPI_BYTE, to, 0, *(MPI_Comm *)context, (MPI_Request *)*request);
}

static inline int32_t oocldl_mpi_test_send(void *context, void *request, int32_t *is_done) {
  int flag = 0;
  int status = MPI_Test((MPI_Request *)request, &flag, MPI_STATUS_IGNORE);
  (void)context;
  *is_done = flag;
  if (flag) free(request);
  return status;
}

static inline int32_t oocldl_mpi_probe(void *context, int32_t *from, int32_t *length) {
  int flag = 0;
  int count = 0;
  MPI_Status found;
  int status = MPI_Iprobe(MPI_ANY_SOURCE, 0, *(MPI_Comm *)context, &flag, &found);
  if (status != MPI_SUCCESS || !flag) return status;
  status = MPI_Get_count(&found, MPI_BYTE, &count);
  *from = found.MPI_SOURCE;
  *length = count;
  return status;
}

static inline int32_t oocldl_mpi_receive(void *context, int32_t from, void *bytes, int32_t length) {
  return MPI_Recv(bytes, length, MPI_BYTE, from, 0, *(MPI_Comm *)context, MPI_STATUS_IGNORE);
}

static inline void oocldl_mpi_release(void *context) {
  int has_ended = 0;
  MPI_Finalized(&has_ended);
  if (!has_ended) MPI_Comm_free((MPI_Comm *)context);
  free(context);
}

/* oocldl_options_transport on a copy of a communicator. All of its ranks must call this. */
static inline oocldl_status oocldl_options_mpi(oocldl_options *options, MPI_Comm communicator) {
  int rank = 0;
  int size = 0;
  oocldl_transport transport;
  MPI_Comm *copy = (MPI_Comm *)malloc(sizeof(MPI_Comm));
  if (!copy || MPI_Comm_dup(communicator, copy) != MPI_SUCCESS) {
    free(copy);
    return oocldl_options_transport(options, NULL);
  }
  MPI_Comm_rank(*copy, &rank);
  MPI_Comm_size(*copy, &size);
  transport.context = copy;
  transport.rank = rank;
  transport.size = size;
  transport.start_send = oocldl_mpi_start_send;
  transport.test_send = oocldl_mpi_test_send;
  transport.probe = oocldl_mpi_probe;
  transport.receive = oocldl_mpi_receive;
  transport.release = oocldl_mpi_release;
  return oocldl_options_transport(options, &transport);
}

#endif /* OOCLDL_MPI_H */
