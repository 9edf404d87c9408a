/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedallocator.h"

GST_DEBUG_CATEGORY_EXTERN (gst_guided_debug);
#define GST_CAT_DEFAULT gst_guided_debug

#define CACHE_LINE_MASK 63

struct _GstGuidedAllocator {
  GstAllocator parent;
  GWeakRef reporter;
};

G_DEFINE_TYPE (GstGuidedAllocator, gst_guided_allocator, GST_TYPE_ALLOCATOR)

static void
report_failure (GstGuidedAllocator *self, gsize size)
{
  g_autoptr (GstElement) element = g_weak_ref_get (&self->reporter);

  if (element)
    GST_ELEMENT_ERROR (element, RESOURCE, NO_SPACE_LEFT,
        ("Out of memory: could not allocate an input buffer of "
         "%" G_GSIZE_FORMAT " bytes",
            size),
        (NULL));
}

/* The result is ordinary system memory, which GStreamer maps and frees. It is
 * cleared, so the padding of rows never shows old contents of the heap. */
static GstMemory *
gst_guided_allocator_alloc (
    GstAllocator *allocator, gsize size, GstAllocationParams *params)
{
  const gsize mask = params->align | CACHE_LINE_MASK;
  const gsize total = params->prefix + size + params->padding;
  guint8 *block = g_try_malloc0 (total + mask);

  if (!block) {
    report_failure (GST_GUIDED_ALLOCATOR (allocator), size);
    return NULL;
  }

  GstMemory *memory =
      gst_memory_new_wrapped (params->flags, block + (-(guintptr) block & mask),
          total, params->prefix, size, block, g_free);
  memory->align = mask;
  return memory;
}

static void
gst_guided_allocator_finalize (GObject *object)
{
  g_weak_ref_clear (&GST_GUIDED_ALLOCATOR (object)->reporter);
  G_OBJECT_CLASS (gst_guided_allocator_parent_class)->finalize (object);
}

static void
gst_guided_allocator_class_init (GstGuidedAllocatorClass *klass)
{
  G_OBJECT_CLASS (klass)->finalize = gst_guided_allocator_finalize;
  GST_ALLOCATOR_CLASS (klass)->alloc = gst_guided_allocator_alloc;
}

static void
gst_guided_allocator_init (GstGuidedAllocator *self)
{
  GST_ALLOCATOR (self)->mem_type = GST_ALLOCATOR_SYSMEM;
}

void
gst_guided_allocator_offer (GstQuery *query)
{
  gst_guided_allocator_propose (query, NULL);
}

void
gst_guided_allocator_propose (GstQuery *query, GstElement *element)
{
  GstAllocator *offered = NULL;
  GstAllocationParams params;

  gst_allocation_params_init (&params);
  if (gst_query_get_n_allocation_params (query) == 0)
    gst_query_add_allocation_param (query, NULL, &params);
  gst_query_parse_nth_allocation_param (query, 0, &offered, &params);

  if (!offered || g_strcmp0 (offered->mem_type, GST_ALLOCATOR_SYSMEM) == 0) {
    GstAllocator *allocator = gst_object_ref_sink (
        g_object_new (gst_guided_allocator_get_type (), NULL));

    g_weak_ref_set (&GST_GUIDED_ALLOCATOR (allocator)->reporter, element);
    gst_query_set_nth_allocation_param (query, 0, allocator, &params);
    gst_object_unref (allocator);
  }
  gst_clear_object (&offered);
}

GstFlowReturn
gst_guided_acquire_from (
    GstBufferPool *pool, GstPad *srcpad, GstBuffer **buffer)
{
  if (!pool)
    return GST_PAD_IS_FLUSHING (srcpad) ? GST_FLOW_FLUSHING
                                        : GST_FLOW_NOT_NEGOTIATED;

  const GstFlowReturn flow = gst_buffer_pool_set_active (pool, TRUE)
      ? gst_buffer_pool_acquire_buffer (pool, buffer, NULL)
      : GST_FLOW_ERROR;
  gst_object_unref (pool);
  return flow;
}
